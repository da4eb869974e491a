# Arrays of zeros for the kernels. A call to NumPy is some fifty lines of C, so these shorten the build.


cdef double[::1] doubles(Py_ssize_t size):
    return np.zeros(size)


cdef int[::1] ints(Py_ssize_t size):
    return np.zeros(size, np.intc)


cdef double[:, ::1] double_table(Py_ssize_t rows, Py_ssize_t columns):
    return np.zeros((rows, columns))


cdef int[:, ::1] int_table(Py_ssize_t rows, Py_ssize_t columns):
    return np.zeros((rows, columns), np.intc)
