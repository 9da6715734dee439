// Writing voxels straight into a grid on the host, for maps that come from files or from other maps.
//
// Unlike a scan, an edit is not undone on failure. Voxels can be read during it, but kernels must wait until it is
// finished.
#ifndef HM_KERNELS_EDIT_H
#define HM_KERNELS_EDIT_H

#include "kernels/grid.h"

typedef struct hm_edit {
    hm_grid *grid;
    uint64_t budget_bytes;
    uint64_t first_revision; // the nodes from this one on have been touched
    hm_key key;              // of the node last touched
    uint32_t node;
} hm_edit;

hm_edit hm_edit_begin(hm_grid *grid, uint64_t budget_bytes);

// Sets the voxels from `low` up to `high` - 1, in indices of the whole lattice.
hm_status hm_edit_fill(hm_edit *edit, const int64_t low[3], const int64_t high[3], uint32_t state, hm_error *error);

// The corner is that of a brick.
hm_status hm_edit_set_brick(hm_edit *edit, const int64_t corner[3], const hm_brick *brick, hm_error *error);

// What a layer becomes, given the same layer of another tree.
typedef hm_layer hm_layer_rule(const hm_layer *own, const hm_layer *other, const void *user);
// A whole edit, which applies the rule wherever the other tree knows anything.
hm_status hm_grid_combine(hm_grid *grid, uint64_t budget_bytes, const hm_tree *other, hm_layer_rule *rule,
                          const void *user, hm_error *error);

// Gives back the bricks that have become uniform, and brings the slots' summaries up to date. It is due after a failure
// too.
void hm_edit_finish(hm_edit *edit);

#endif
