"""What the local search asks of a welfare under a risk model."""

from riskfair.methods.local._bundles cimport Bundles, Exchange


cdef class Scorer:
    """Follows the value of changing bundles, approximately: it only guides, and the record evaluates."""

    def __init__(self, instance, Bundles bundles):
        self.bundles, self.weights = bundles, instance.weights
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
