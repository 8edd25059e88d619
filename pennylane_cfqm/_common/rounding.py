"""The unit of all allowances for rounding."""

# The largest relative error of one correctly rounded operation in double precision. The spacing
# of the floats at 1, NumPy's ``finfo(float).eps``, is twice this.
UNIT_ROUNDOFF = 2.0**-53
