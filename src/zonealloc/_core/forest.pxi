# The shape of a tree of zones. Part of engine.pyx.


cdef class Forest:
    """Made from each zone's parent, which is in range or -1. The capacity is the root, and is last.

    `order` has parents before their children. It lacks the zones that are in or below a cycle.
    """

    def __cinit__(self, parents):
        cdef int64_t zones = len(parents), count = 1, i, j
        self.arrays = (
            np.where(parents < 0, zones, parents).astype(np.int32),
            np.empty(zones + 3, np.int64), *np.empty((2, zones + 1), np.uint32),
        )
        cdef int32_t[::1] parent = self.arrays[0]
        cdef int64_t[::1] start = self.arrays[1]
        cdef uint32_t[::1] child = self.arrays[2], order = self.arrays[3]
        depths = np.zeros(zones + 1, np.int64)
        cdef int64_t[::1] depth = depths
        with nogil:
            c.za_sort_by_zone(&parent[0], zones, zones + 1, &start[0], &child[0])
            order[0] = zones
            for i in range(zones + 1):
                if i == count:
                    break
                for j in range(start[order[i]], start[order[i] + 1]):
                    order[count], depth[child[j]], count = child[j], depth[order[i]] + 1, count + 1
        if count > zones:  # zones of one depth keep their own order, which is that of their memory
            self.arrays[3][:] = np.argsort(depths, kind="stable")
        self.forest = c.za_forest(&parent[0], &start[0], &child[0], &order[0])
        self.order = self.arrays[3][1:count]
