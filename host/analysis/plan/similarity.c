// Counts the truth's voxels by what the map says of them.
#include "host/analysis/plan/similarity.h"

#include "base/json.h"
#include "host/core/map/resample.h"

enum { OCCUPIED, FREE, UNKNOWN };

// Free space is far more common than surfaces, and is inferred rather than measured.
static const double free_weight = 0.01;

static void count_voxels(const hm_map *truth, const hm_map *map, double counts[2][3]) {
    static const int planes[2] = {HM_BITPLANE_OCCUPIED, HM_BITPLANE_FREE};
    const hm_tree own = hm_grid_tree(&truth->grid), other = hm_grid_tree(&map->grid);
    for (uint32_t node = 0; node < own.node_count; node++) {
        const uint32_t same = hm_tree_node(&other, own.keys[node]);
        for (uint32_t i = 0; i < 2 * 8 * HM_NODE_SLOTS; i++) {
            const uint32_t place = i / 16, kind = i % 2;
            uint64_t voxels = hm_slot_word(&own, hm_node_slot(&own, node, place), planes[kind], (int)(i / 2 % 8));
            for (int said = OCCUPIED; said <= UNKNOWN && voxels; said++) {
                const uint64_t alike = said == UNKNOWN
                                           ? voxels
                                           : voxels & hm_slot_word(&other, hm_node_slot(&other, same, place),
                                                                   planes[said], (int)(i / 2 % 8));
                counts[kind][said] += hm_count_bits(alike);
                voxels &= ~alike;
            }
        }
    }
}

static hm_status answer_alike(const hm_map *truth, const hm_map *map, cJSON *answer, hm_error *error) {
    static const char *const names[] = {"occupied", "free", "unknown"};
    double counts[2][3] = {{0}};
    count_voxels(truth, map, counts);
    const double *solid = counts[OCCUPIED], *air = counts[FREE], surface = solid[0] + solid[1] + solid[2];
    if (surface == 0) {
        return hm_fail_input(error, "the ground truth has no occupied voxel");
    }
    const double s = (solid[OCCUPIED] + free_weight * air[FREE] - air[OCCUPIED] - solid[FREE]) /
                     (surface + free_weight * (air[0] + air[1] + air[2]));
    bool added =
        hm_json_add_number(answer, "s", hm_round_to_millionths(s)) &&
        hm_json_add_number(answer, "s_m", hm_round_to_millionths((solid[OCCUPIED] - air[OCCUPIED]) / surface)) &&
        hm_json_add_number(answer, "resolution", map->resolution);
    for (int kind = OCCUPIED; kind <= FREE; kind++) {
        cJSON *row = hm_json_add_object(answer, kind == OCCUPIED ? "truly_occupied" : "truly_free");
        for (int said = OCCUPIED; said <= UNKNOWN; said++) {
            added = added && hm_json_add_number(row, names[said], counts[kind][said]);
        }
    }
    return added ? HM_OK : hm_fail_memory(error);
}

hm_status hm_answer_similarity(hm_context *context, const hm_map *truth, const hm_map *map, cJSON *answer,
                               hm_error *error) {
    if (truth->resolution == map->resolution) {
        return answer_alike(truth, map, answer, error);
    }
    const bool truth_is_finer = truth->resolution < map->resolution;
    hm_map *coarse = NULL;
    HM_TRY(hm_map_new(fmax(truth->resolution, map->resolution), &coarse, error));
    hm_status status = hm_map_resample(context, coarse, truth_is_finer ? truth : map, 0, 0, 0, error);
    status = status == HM_OK
                 ? answer_alike(truth_is_finer ? coarse : truth, truth_is_finer ? map : coarse, answer, error)
                 : status;
    hm_map_destroy(coarse);
    return status;
}
