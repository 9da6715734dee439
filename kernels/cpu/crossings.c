// The walk stage of a scan: cuts its spans at the borders of nodes, sorts the pieces, and draws those of one node.
#include "kernels/cpu/state.h"

enum {
    SPANS_PER_TASK = 1024,
    NODE_BITS = HM_SPAN_FRACTION_BITS + HM_NODE_EDGE_BITS // of a span's coordinate, which give its offset in a node
};

// How many of a span's slices lie in the node of its first.
static int slices_in_first_node(const hm_ray_span *span) {
    const int32_t within = (1 << NODE_BITS) - 1;
    int slices = hm_min(span->slices, HM_NODE_EDGE);
    for (int axis = 0; axis < 3; axis++) {
        const int32_t step = span->step[axis];
        const int32_t offset = span->at[axis] & within;
        const int32_t room = step > 0 ? within - offset : offset;
        const int32_t stride = abs(step);
        if ((slices - 1) * stride > room) {
            slices = room / stride + 1;
        }
    }
    return slices;
}

// Adds a span's pieces to a worker's. False where memory runs out.
static bool cut_span(hm_ray_span span, hm_span_pieces *pieces) {
    while (span.slices > 0) {
        hm_span_piece piece = {
            span, hm_pack_node(hm_span_voxel(&span, 0, 0), hm_span_voxel(&span, 0, 1), hm_span_voxel(&span, 0, 2))};
        piece.span.slices = slices_in_first_node(&span);
        if (!hm_array_push(&pieces->cut, piece)) {
            return false;
        }

        span.slices -= piece.span.slices;
        for (int axis = 0; axis < 3; axis++) {
            span.at[axis] += piece.span.slices * span.step[axis];
        }
    }
    return true;
}

typedef struct span_cutting {
    hm_cpu *cpu;
    const hm_ray_span *spans;
} span_cutting;

static void cut_spans(void *user, size_t begin, size_t end, int worker) {
    const span_cutting *cutting = user;
    for (size_t i = begin; i < end; i++) {
        if (!cut_span(cutting->spans[i], &cutting->cpu->workers[worker].pieces)) {
            cutting->cpu->exhausted = true;
        }
    }
}

// Enters the nodes of some workers' pieces into the table of visits.
static void list_crossed_nodes(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    hm_cpu *cpu = user;
    for (size_t owner = begin; owner < end; owner++) {
        const hm_span_pieces *pieces = &cpu->workers[owner].pieces;
        for (size_t i = 0; i < pieces->cut.count; i++) {
            uint32_t added = 0;
            if (hm_table_insert(&cpu->visits, hm_pack_brick(pieces->cut.items[i].node, 0), &added) ==
                HM_NO_TABLE_ENTRY) {
                cpu->exhausted = true;
                return;
            }
        }
    }
}

hm_status hm_cpu_add_crossings(hm_backend *backend, const hm_ray_span *spans, size_t count, hm_error *error) {
    hm_cpu *cpu = (hm_cpu *)backend;
    cpu->exhausted = false;
    for (int i = 0; i < cpu->worker_count; i++) {
        cpu->workers[i].pieces.cut.count = 0;
    }

    hm_parallel_for(cpu->pool, count, SPANS_PER_TASK, cut_spans, &(span_cutting){cpu, spans});
    if (cpu->exhausted) {
        return hm_fail_map_memory(error);
    }

    cpu->view.has_crossings = true;
    return hm_cpu_fill_table(cpu, &cpu->visits, (size_t)cpu->worker_count, 1, list_crossed_nodes, cpu, error);
}

// The entry of a piece's node in the table of visits.
static uint32_t entry_of(const hm_cpu *cpu, const hm_span_piece *piece) {
    return hm_table_find(&cpu->visits, hm_pack_brick(piece->node, 0));
}

// A counting sort by node. Each start is first counted one entry further on, and moves into position as the pieces are
// placed. False where memory runs out.
static bool sort_pieces(const hm_cpu *cpu, hm_span_pieces *pieces) {
    const size_t entries = (size_t)cpu->visits.mask + 1;
    if (!hm_array_resize(&pieces->starts, entries + 2) || !hm_array_resize(&pieces->order, pieces->cut.count)) {
        return false;
    }

    uint32_t *starts = pieces->starts.items;
    memset(starts, 0, pieces->starts.count * sizeof *starts);
    for (size_t i = 0; i < pieces->cut.count; i++) {
        starts[entry_of(cpu, &pieces->cut.items[i]) + 2]++;
    }
    for (size_t entry = 2; entry < pieces->starts.count; entry++) {
        starts[entry] += starts[entry - 1];
    }

    for (size_t i = 0; i < pieces->cut.count; i++) {
        const uint32_t position = starts[entry_of(cpu, &pieces->cut.items[i]) + 1]++;
        pieces->order.items[position] = (uint32_t)i;
    }
    return true;
}

static void sort_workers_pieces(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    hm_cpu *cpu = user;
    for (size_t owner = begin; owner < end; owner++) {
        if (!sort_pieces(cpu, &cpu->workers[owner].pieces)) {
            cpu->exhausted = true;
        }
    }
}

hm_status hm_cpu_sort_crossings(hm_cpu *cpu, hm_error *error) {
    hm_parallel_for(cpu->pool, (size_t)cpu->worker_count, 1, sort_workers_pieces, cpu);
    if (cpu->exhausted) {
        return hm_fail_map_memory(error);
    }
    return HM_OK;
}

bool hm_cpu_draw_crossings(const hm_cpu *cpu, uint32_t entry, hm_node_marks *marks) {
    if (!cpu->view.has_crossings) {
        return false;
    }

    bool has_any = false;
    for (int owner = 0; owner < cpu->worker_count; owner++) {
        const hm_span_pieces *pieces = &cpu->workers[owner].pieces;
        const uint32_t first = pieces->starts.items[entry];
        const uint32_t count = pieces->starts.items[entry + 1] - first;
        if (count == 0) {
            continue;
        }

        if (!has_any) {
            memset(marks, 0, sizeof *marks);
            has_any = true;
        }
        cpu->loops->draw_pieces(pieces->cut.items, pieces->order.items + first, count, marks);
    }
    return has_any;
}
