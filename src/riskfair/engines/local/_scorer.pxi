# What the local search asks of a welfare under a risk model.


cdef class Scorer:
    """Follows the value of changing bundles, approximately: it only guides, and the record evaluates."""

    cdef Current current
    cdef const double[:, ::1] weights
    cdef const double[::1] entitlements
    cdef const double[::1] endowments
    cdef bint lenient           # agents above the lowest count too, as leximin needs
    cdef double warmth          # the share of the usual temperature that suits it
    cdef readonly double merit  # about the logarithm of the value
    cdef readonly double noise  # gains below this may be rounding
    cdef readonly double work   # counted, in units of about a nanosecond

    def __init__(self, instance, Current current):
        self.current, self.weights = current, instance.weights
        self.entitlements, self.endowments = instance.entitlements, instance.endowments
        self.warmth = 1

    cdef void fit(self, double detail) noexcept nogil:
        """Choose scales that suit the present bundles, then refresh. More detail is truer and slower."""
        self.refresh()

    cdef void refresh(self) noexcept nogil:
        """Start again from the bundles."""

    cdef double trial(self, const Exchange* exchange) noexcept nogil:
        """The relative gain from an exchange."""
        return 0

    cdef void adapt(self) noexcept nogil:
        """Called a few times in each sweep of an annealing."""

    cdef void commit(self, const Exchange* exchange) noexcept nogil:
        """Follow the last trial, which the bundles have just applied."""
