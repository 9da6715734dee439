// Lists the nodes that a scan's sweep visits, and puts them in order.
#include "kernels/cpu/state.h"

enum {
    ROOT_EDGE = 1 << 15, // in voxels: the least power of two that holds HM_MAX_REACH on both sides of the anchor
    ENTRIES_PER_TASK = 4096
};

// Descends an octree, and adds to cpu->nodes those in a box that are not wholly hidden. Offsets are from the anchor's
// corner.
static hm_status list_nodes(hm_cpu *cpu, int x, int y, int z, int edge, hm_error *error) {
    const hm_scan_frame *frame = &cpu->view.frame;
    const int corner[3] = {x - frame->voxel[0], y - frame->voxel[1], z - frame->voxel[2]};
    if (hm_classify_box(&cpu->view, corner, edge, false) == HM_BOX_HIDDEN) {
        return HM_OK;
    }

    if (edge == HM_NODE_EDGE) {
        HM_TRY(hm_grid_check_budget(hm_grid_bytes_for(cpu->nodes.count + 1, 0), frame->budget_bytes, error));
        if (!hm_array_push(&cpu->nodes, hm_pack_node(x, y, z))) {
            return hm_fail_map_memory(error);
        }
        return HM_OK;
    }

    const int half = edge / 2;
    for (int i = 0; i < 8; i++) {
        HM_TRY(list_nodes(cpu, x + (i & 1) * half, y + (i >> 1 & 1) * half, z + (i >> 2) * half, half, error));
    }
    return HM_OK;
}

// Finds or makes a packed node's entry in the table of visits. Gives HM_NO_TABLE_ENTRY where that is too full.
static inline uint32_t add_visit(hm_cpu *cpu, uint32_t node) {
    uint32_t added = 0;
    const uint32_t entry = hm_table_insert(&cpu->visits, hm_pack_brick(node, 0), &added);
    if (entry == HM_NO_TABLE_ENTRY) {
        cpu->exhausted = true;
    }
    return entry;
}

// Gathers the listed bricks by node, so that bricks which read the same texels are tested one after another. The items
// are the entries of the listing table, and after those cpu->nodes.
static void add_visits(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    hm_cpu *cpu = user;
    const hm_brick_table *table = hm_cpu_listing_table(cpu);
    const size_t entries = (size_t)table->mask + 1;

    for (size_t i = begin; i < end; i++) {
        if (i >= entries) {
            add_visit(cpu, cpu->nodes.items[i - entries]);
            continue;
        }

        const uint64_t brick = table->bricks[i];
        if (brick == 0) {
            continue;
        }

        const uint32_t entry = add_visit(cpu, hm_packed_brick_node(brick));
        if (entry != HM_NO_TABLE_ENTRY) {
            hm_table_mark(&cpu->visits, entry, hm_packed_brick_place(brick));
        }
    }
}

// A number of less than 32 bits that grows with the azimuth of a node's middle, as seen from the sensor.
static uint64_t azimuth_key(const hm_scan_frame *frame, uint64_t first_brick) {
    const float steps_per_radian = 1e6F;
    const float more_than_pi = 4;
    const float x = (float)(hm_packed_brick_corner(frame, first_brick, 0) + HM_NODE_EDGE) - 0.5F * HM_NODE_EDGE;
    const float y = (float)(hm_packed_brick_corner(frame, first_brick, 1) + HM_NODE_EDGE) - 0.5F * HM_NODE_EDGE;
    return (uint64_t)(steps_per_radian * (atan2f(y, x) + more_than_pi));
}

// The visits go once round the sensor, so that the texels which a node reads are still in the cache from the last.
static hm_status order_visits(hm_cpu *cpu, hm_error *error) {
    cpu->visit_order.count = 0;
    for (uint32_t entry = 0; entry <= cpu->visits.mask; entry++) {
        const uint64_t first_brick = cpu->visits.bricks[entry];
        if (first_brick == 0) {
            continue;
        }

        const uint64_t visit = azimuth_key(&cpu->view.frame, first_brick) << 32 | entry;
        if (!hm_array_push(&cpu->visit_order, visit)) {
            return hm_fail_map_memory(error);
        }
    }

    hm_array_sort(&cpu->visit_order, hm_order_u64);
    return HM_OK;
}

hm_status hm_cpu_plan_visits(hm_cpu *cpu, hm_error *error) {
    cpu->nodes.count = 0;
    if (cpu->view.frame.clearing == HM_BY_DEPTH) {
        HM_TRY(list_nodes(cpu, -ROOT_EDGE / 2, -ROOT_EDGE / 2, -ROOT_EDGE / 2, ROOT_EDGE, error));
    }

    const size_t items = (size_t)hm_cpu_listing_table(cpu)->mask + 1 + cpu->nodes.count;
    HM_TRY(hm_cpu_fill_table(cpu, &cpu->visits, items, ENTRIES_PER_TASK, add_visits, cpu, error));
    return order_visits(cpu, error);
}
