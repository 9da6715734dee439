// Writing voxels straight into a grid on the host, for maps that come from files or from other maps.
//
// Unlike a scan, an edit is not undone on failure. Voxels can be read during it, but kernels must wait until it is
// finished.
#ifndef HM_KERNELS_EDIT_H
#define HM_KERNELS_EDIT_H

#include "kernels/grid.h"

// An edit in progress. It borrows the grid.
typedef struct hm_edit {
    hm_grid *grid;
    uint64_t budget_bytes;   // of the grid's memory, which is checked whenever another node is touched
    uint64_t first_revision; // the nodes from this one on have been touched
    hm_key key;              // of the node last touched
    uint32_t node;           // its index, or HM_NO_NODE
} hm_edit;

// Starts an edit, which must end with hm_edit_finish.
hm_edit hm_edit_begin(hm_grid *grid, uint64_t budget_bytes);

// Gives a state to the voxels from `low` up to `high` - 1, in indices of the whole lattice. On failure some of them may
// have it.
hm_status hm_edit_fill(hm_edit *edit, const int64_t low[3], const int64_t high[3], uint32_t state, hm_error *error);

// Replaces the brick whose lowest voxel has these indices in the whole lattice. On failure its voxels are as they were.
hm_status hm_edit_set_brick(hm_edit *edit, const int64_t corner[3], const hm_brick *brick, hm_error *error);

// What a layer becomes, given the same layer of another tree.
typedef hm_layer hm_layer_rule(const hm_layer *layer, const hm_layer *other, const void *user);

// Applies the rule wherever the other tree knows anything. It is a whole edit, and needs no hm_edit_finish. On failure
// the rule has been applied to some of the bricks.
hm_status hm_grid_combine(hm_grid *grid, uint64_t budget_bytes, const hm_tree *other, hm_layer_rule *rule,
                          const void *user, hm_error *error);

// Ends an edit: gives back the bricks that have become uniform, and brings the slots' summaries up to date. It is due
// after a failure too.
void hm_edit_finish(hm_edit *edit);

#endif
