# This module has nothing for Python. capi.pxd declares what it gives to Cython.
