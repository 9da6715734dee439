// Looks down into an open box, between its walls and above its bottom.
#include "host/analysis/world/volume.h"

// The shares of its floor that must be seen covered, or seen empty from the rim down.
static const double filled_share = 0.1, empty_share = 0.25;

typedef struct look {
    double columns, filled, empty;
} look;

// The two lowest samples are too near the bottom to be seen through.
static hm_filling look_down(const hm_sub_volume *lump, int at[3]) {
    bool is_clear = true;
    for (at[2] = lump->counts[2] - 1; at[2] >= 0; at[2]--) {
        const uint8_t state = hm_sub_volume_state(lump, at);
        if (state & HM_VOXEL_OCCUPIED) {
            return HM_FILLED;
        }
        is_clear = is_clear && (state & HM_VOXEL_FREE || (at[2] < 2 && 2 * at[2] + 1 < lump->counts[2]));
    }
    at[2] = lump->counts[2] / 2;
    return is_clear && hm_is_proven(hm_sub_volume_state(lump, at)) ? HM_EMPTY : HM_UNSTATED;
}

// The exhibit gets the columns of one kind.
static look look_into(const hm_sub_volume *lump, double wall, hm_filling shown, hm_node_evidence *exhibit) {
    look seen = {0};
    for (int column = 0; column < lump->counts[0] * lump->counts[1] && lump->counts[2] > 0; column++) {
        int at[3] = {column % lump->counts[0], column / lump->counts[0], 0};
        if (hm_sub_volume_depth(lump, at) > wall) {
            const hm_filling filling = look_down(lump, at);
            seen.columns++;
            seen.filled += filling == HM_FILLED;
            seen.empty += filling == HM_EMPTY;
            hm_node_evidence_add(filling == shown ? exhibit : NULL, lump, at);
        }
    }
    return seen;
}

hm_status hm_view_contents(const hm_judge_context *court, const hm_prism *prism, const hm_pose *pose,
                           hm_filling *contents, hm_node_evidence *exhibit, hm_error *error) {
    // The box's own place is known only to a voxel. A big one stands on a pallet, which lifts its bottom.
    const double wall = court->margin + court->map->resolution, bottom = fmax(court->floor_margin, 0.2 * prism->height);
    hm_sub_volume lump;
    const hm_status status =
        hm_sub_volume_take(&lump, court, prism, pose, 0, bottom, prism->height + court->map->resolution, error);
    *contents = HM_UNSTATED;
    if (status == HM_OK) {
        const look seen = look_into(&lump, wall, HM_UNSTATED, NULL);
        const double for_filled = fmax(filled_share * seen.columns, 3), for_empty = fmax(empty_share * seen.columns, 3);
        if (seen.filled >= for_filled || seen.empty >= for_empty) {
            *contents = seen.filled >= for_filled ? HM_FILLED : HM_EMPTY;
            exhibit->worth = *contents == HM_FILLED ? seen.filled : seen.empty;
            exhibit->needed = *contents == HM_FILLED ? for_filled : for_empty;
            look_into(&lump, wall, *contents, exhibit);
        }
    }
    hm_sub_volume_free(&lump);
    return status;
}
