from libc.stdlib cimport realloc


cdef inline void* grown(void* block, Py_ssize_t* capacity, Py_ssize_t wanted, size_t size) except NULL nogil:
    """The block, moved if need be so that it holds `wanted` entries. It stays valid after an error."""
    if block != NULL and wanted <= capacity[0]:
        return block
    wanted += wanted // 4 + 16
    block = realloc(block, wanted * size)
    if block == NULL:
        with gil:
            raise MemoryError()
    capacity[0] = wanted
    return block
