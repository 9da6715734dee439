// Tells what the scan that was last swept observed of single voxels.
#include "kernels/cpu/state.h"

hm_status hm_cpu_probe_scan(hm_backend *backend, const hm_probe *probes, size_t count, uint8_t *observations,
                            hm_error *error) {
    (void)error;
    const hm_cpu *cpu = (const hm_cpu *)backend;
    hm_node_marks *crossed = &cpu->workers[0].crossed;
    uint32_t drawn_node = 0; // no packed node is 0
    bool has_crossings = false;

    // Probes come object by object, so the node seldom changes.
    for (size_t i = 0; i < count; i++) {
        const int *at = probes[i].offsets;
        const uint32_t node = hm_pack_node(at[0], at[1], at[2]);
        if (node != drawn_node) {
            const uint32_t entry = hm_table_find(&cpu->visits, hm_pack_brick(node, 0));
            has_crossings = entry != HM_NO_TABLE_ENTRY && hm_cpu_draw_crossings(cpu, entry, crossed);
            drawn_node = node;
        }

        const uint64_t layer = has_crossings ? crossed->bricks[hm_slot_place(at[0], at[1], at[2])][at[2] & 7] : 0;
        const bool is_crossed = layer >> hm_layer_bit(at[0], at[1]) & 1;
        observations[i] = (uint8_t)hm_probe_voxel(&cpu->view, &cpu->hits, &cpu->passes, is_crossed, probes[i]);
    }
    return HM_OK;
}
