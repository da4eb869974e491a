# A bound for nodes with just enough free objects to give each waiting agent one.


@cython.final
@cython.internal
cdef class Matching:
    """Each free object will be all that its owner has, and ranks do not ask who she is.

    So no completion ranks above the allocation in which each has an owner of its own, at the highest weight
    that is left for it. Fractions cannot see this: they share one object among all who wait.
    """

    cdef Node node
    cdef Evaluator evaluator
    cdef double[:, ::1] table            # the weights that the evaluator reads
    cdef const double[:, ::1] weights    # per unit of entitlement
    cdef const int[::1] order
    cdef int[::1] owners

    def __init__(self, Node node, task, branching):
        instance = task.instance
        self.node, self.order = node, branching.order
        self.weights = instance.weights / instance.entitlements[:, np.newaxis]
        self.table = table = np.zeros(instance.weights.shape)
        self.owners = ints(node.n_objects + 1)
        endowments = instance.endowments / instance.entitlements
        equals = replace(instance, weights=table, entitlements=np.ones(node.n), endowments=endowments)
        self.evaluator = Evaluator(equals, task.welfare)

    cdef int hopeless(self, Cutoff cutoff) except -1 nogil:
        cdef int j, column, agent, owner, newcomer = 0
        cdef double weight
        for j in range(self.node.n_objects):
            owner, column, weight = self.node.owners[j], self.order[j], 0
            if owner == FREE:
                for agent in range(self.node.n):
                    if self.node.options[j, agent]:
                        weight = max(weight, self.weights[agent, column])
                while self.node.assets[newcomer]:
                    newcomer += 1
                owner, newcomer = newcomer, newcomer + 1
            elif self.node.valued[j, owner]:
                weight = self.weights[owner, column]
            self.owners[column] = owner if weight > 0 else -1
            if weight > 0:
                self.table[owner, column] = weight
        return cutoff.outranks(self.evaluator, &self.owners[0])
