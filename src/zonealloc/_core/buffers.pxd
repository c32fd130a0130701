# The data of NumPy arrays, which the caller keeps alive. Typed memoryviews would slow small solves.
from cpython.buffer cimport (
    PyBUF_C_CONTIGUOUS, PyBUF_STRIDES, PyBuffer_Release, PyObject_GetBuffer
)


ctypedef struct Vector:
    void *at
    Py_ssize_t length, stride, itemsize  # a scalar has the length -1 and the stride 0
    int ndim
    bint is_aligned  # for doubles, which the caller knows it to hold


cdef inline Vector vector(values) except *:
    cdef Py_buffer view
    cdef Vector v
    PyObject_GetBuffer(values, &view, PyBUF_STRIDES)
    v.at, v.itemsize = view.buf, view.itemsize
    v.length = view.shape[0] if view.ndim else -1
    v.stride = view.strides[0] if view.ndim else 0
    v.ndim, v.is_aligned = view.ndim, view.itemsize == 8 and <size_t> view.buf % 8 == 0
    PyBuffer_Release(&view)
    return v


cdef inline bint is_packed(Vector v) noexcept nogil:
    return v.ndim == 1 and (v.length < 2 or v.stride == v.itemsize)


cdef inline void *packed(values, Py_ssize_t itemsize, Py_ssize_t length) except? NULL:
    """The data of a vector without gaps."""
    cdef Py_buffer view
    PyObject_GetBuffer(values, &view, PyBUF_C_CONTIGUOUS)
    cdef bint fits = view.ndim == 1 and view.itemsize == itemsize and view.shape[0] == length
    cdef void *at = view.buf if length else NULL
    PyBuffer_Release(&view)
    if not fits:
        raise ValueError(f"expected an array of {length} values")
    return at
