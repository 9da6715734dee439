// Counts the truth's voxels by what the map says of them.
#include "host/analysis/plan/similarity.h"

#include "host/core/map/resample.h"

// Free space is far more common than surfaces, and is inferred rather than measured.
static const double free_weight = 0.01;

// Voxels, by what the map says of them.
typedef struct voxel_counts {
    double occupied, free, unknown;
} voxel_counts;

typedef struct confusion_matrix {
    voxel_counts truly_occupied, truly_free;
    double resolution;
} confusion_matrix;

// Each of the three words is a layer of a brick. The last two are the map's.
static void count_layer(uint64_t voxels, uint64_t occupied, uint64_t free, voxel_counts *counts) {
    counts->occupied += hm_count_bits(voxels & occupied);
    counts->free += hm_count_bits(voxels & ~occupied & free);
    counts->unknown += hm_count_bits(voxels & ~occupied & ~free);
}

static void count_brick(const hm_tree *truth, uint32_t true_slot, const hm_tree *map, uint32_t slot,
                        confusion_matrix *matrix) {
    for (int z = 0; z < 8; z++) {
        const uint64_t truly_occupied = hm_slot_word(truth, true_slot, HM_BITPLANE_OCCUPIED, z);
        const uint64_t truly_free = hm_slot_word(truth, true_slot, HM_BITPLANE_FREE, z);
        if (truly_occupied == 0 && truly_free == 0) {
            continue;
        }

        const uint64_t occupied = hm_slot_word(map, slot, HM_BITPLANE_OCCUPIED, z);
        const uint64_t free = hm_slot_word(map, slot, HM_BITPLANE_FREE, z);
        count_layer(truly_occupied, occupied, free, &matrix->truly_occupied);
        count_layer(truly_free, occupied, free, &matrix->truly_free);
    }
}

// The maps have one resolution.
static confusion_matrix count_voxels(const hm_map *truth, const hm_map *map) {
    confusion_matrix matrix = {.resolution = map->resolution};
    const hm_tree true_tree = hm_grid_tree(&truth->grid), tree = hm_grid_tree(&map->grid);
    for (uint32_t true_node = 0; true_node < true_tree.node_count; true_node++) {
        const uint32_t node = hm_tree_node(&tree, true_tree.keys[true_node]);
        for (uint32_t place = 0; place < HM_NODE_SLOTS; place++) {
            count_brick(&true_tree, hm_node_slot(&true_tree, true_node, place), &tree, hm_node_slot(&tree, node, place),
                        &matrix);
        }
    }
    return matrix;
}

static hm_status compare_at_coarser_resolution(hm_context *context, const hm_map *truth, const hm_map *map,
                                               confusion_matrix *matrix, hm_error *error) {
    if (truth->resolution == map->resolution) {
        *matrix = count_voxels(truth, map);
        return HM_OK;
    }

    const bool truth_is_finer = truth->resolution < map->resolution;
    hm_map *coarsened = NULL;
    HM_TRY(hm_map_new(fmax(truth->resolution, map->resolution), &coarsened, error));
    const hm_status status = hm_map_resample(context, coarsened, truth_is_finer ? truth : map, 0, 0, 0, error);
    if (status == HM_OK) {
        *matrix = count_voxels(truth_is_finer ? coarsened : truth, truth_is_finer ? map : coarsened);
    }
    hm_map_destroy(coarsened);
    return status;
}

static double total_of(const voxel_counts *counts) {
    return counts->occupied + counts->free + counts->unknown;
}

static bool add_counts(cJSON *answer, const char *name, const voxel_counts *counts) {
    cJSON *json = hm_json_add_object(answer, name);
    return hm_json_add_number(json, "occupied", counts->occupied) && hm_json_add_number(json, "free", counts->free) &&
           hm_json_add_number(json, "unknown", counts->unknown);
}

hm_status hm_answer_similarity(hm_context *context, const hm_map *truth, const hm_map *map, cJSON *answer,
                               hm_error *error) {
    confusion_matrix matrix = {0};
    HM_TRY(compare_at_coarser_resolution(context, truth, map, &matrix, error));
    const voxel_counts *surface = &matrix.truly_occupied, *space = &matrix.truly_free;
    if (total_of(surface) == 0) {
        return hm_fail_input(error, "the ground truth has no occupied voxel");
    }

    // docs/planning.md defines both scores.
    const double s = (surface->occupied + free_weight * space->free - space->occupied - surface->free) /
                     (total_of(surface) + free_weight * total_of(space));
    const double s_m = (surface->occupied - space->occupied) / total_of(surface);

    const bool added = hm_json_add_number(answer, "s", hm_round_to_millionths(s)) &&
                       hm_json_add_number(answer, "s_m", hm_round_to_millionths(s_m)) &&
                       hm_json_add_number(answer, "resolution", matrix.resolution) &&
                       add_counts(answer, "truly_occupied", surface) && add_counts(answer, "truly_free", space);
    HM_TRY_ALLOC(added, error);
    return HM_OK;
}
