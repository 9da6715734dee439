// Looks down into an open box, between its walls and above its bottom.
#include "host/analysis/world/volume.h"

// The shares of its floor that must be seen covered, or seen empty from the rim down, and the fewest such columns.
static const double filled_share = 0.1, empty_share = 0.25, fewest_columns = 3;
// The lowest share of a box's height is left out: a big box stands on a pallet, which lifts its bottom.
static const double bottom_share = 0.2;
// So many of a column's lowest samples are too near the bottom to be seen through.
enum { BOTTOM_SAMPLES = 2 };

typedef struct column_counts {
    double total, filled, empty;
} column_counts;

// Tells what the column at `at` holds. If it is filled or empty, at[2] becomes the sample that shows it.
static hm_filling view_column(const hm_sub_volume *volume, int at[3]) {
    const int height = volume->counts[2];
    bool is_clear = true;
    for (at[2] = height - 1; at[2] >= 0; at[2]--) {
        const uint8_t state = hm_sub_volume_state(volume, at);
        if (hm_sample_is_occupied(state)) {
            return HM_FILLED;
        }

        const bool is_near_bottom = at[2] < BOTTOM_SAMPLES && at[2] < height / 2;
        if (!hm_sample_is_free(state) && !is_near_bottom) {
            is_clear = false;
        }
    }

    at[2] = height / 2;
    return is_clear && hm_is_proven_empty(hm_sub_volume_state(volume, at)) ? HM_EMPTY : HM_UNSTATED;
}

// Counts the columns within the walls. The evidence, unless it is null, gets a voxel of each that is as `wanted`.
static column_counts view_columns(const hm_sub_volume *volume, hm_filling wanted, hm_node_evidence *evidence) {
    column_counts counts = {0};
    if (volume->counts[2] == 0) {
        return counts;
    }

    // The box's place is known only to a voxel.
    const double wall = volume->context->margin + volume->step;
    for (int column = 0; column < volume->counts[0] * volume->counts[1]; column++) {
        int at[3] = {column % volume->counts[0], column / volume->counts[0], 0};
        if (hm_sub_volume_depth(volume, at) <= wall) {
            continue;
        }

        const hm_filling filling = view_column(volume, at);
        counts.total++;
        counts.filled += filling == HM_FILLED;
        counts.empty += filling == HM_EMPTY;
        if (filling == wanted) {
            hm_node_evidence_add(evidence, volume, at);
        }
    }
    return counts;
}

static hm_filling judge_contents(const hm_sub_volume *volume, hm_node_evidence *evidence) {
    const column_counts counts = view_columns(volume, HM_UNSTATED, NULL);
    const double needed_filled = fmax(filled_share * counts.total, fewest_columns);
    const double needed_empty = fmax(empty_share * counts.total, fewest_columns);

    if (counts.filled >= needed_filled) {
        evidence->worth = counts.filled;
        evidence->needed = needed_filled;
        view_columns(volume, HM_FILLED, evidence);
        return HM_FILLED;
    }
    if (counts.empty >= needed_empty) {
        evidence->worth = counts.empty;
        evidence->needed = needed_empty;
        view_columns(volume, HM_EMPTY, evidence);
        return HM_EMPTY;
    }
    return HM_UNSTATED;
}

hm_status hm_view_contents(const hm_judge_context *context, const hm_prism *prism, const hm_pose *pose,
                           hm_filling *contents, hm_node_evidence *evidence, hm_error *error) {
    const double bottom = fmax(context->floor_margin, bottom_share * prism->height);
    const double top = prism->height + context->map->resolution;
    *contents = HM_UNSTATED;

    hm_sub_volume volume;
    const hm_status status = hm_sub_volume_take(&volume, context, prism, pose, 0, bottom, top, error);
    if (status == HM_OK) {
        *contents = judge_contents(&volume, evidence);
    }
    hm_sub_volume_free(&volume);
    return status;
}
