from riskfair.methods.local._bundles cimport Bundles, Exchange


cdef class Scorer:
    cdef Bundles bundles
    cdef const double[:, ::1] weights
    cdef const double[::1] entitlements
    cdef const double[::1] endowments
    cdef bint lenient           # agents above the lowest count too, as leximin needs
    cdef double warmth          # the share of the usual temperature that suits it
    cdef readonly double merit  # about the logarithm of the value
    cdef readonly double noise  # gains below this may be rounding
    cdef readonly double work   # counted, in units of about a nanosecond

    cdef void fit(self, double detail) noexcept nogil
    cdef void refresh(self) noexcept nogil
    cdef double trial(self, const Exchange* exchange) noexcept nogil
    cdef void adapt(self) noexcept nogil
    cdef void commit(self, const Exchange* exchange) noexcept nogil
