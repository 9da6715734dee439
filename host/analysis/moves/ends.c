// Tells a slide that shows at one end only from a part that came or went, and makes a cluster of its other end.
#include "host/analysis/moves/ends.h"

#include "host/analysis/moves/motion.h"

enum { FEWEST_WITNESSES = 6 }; // fewer points may be stray hits

// In voxels. A face that moved less far across itself is still within a landing's allowance of its old place.
static const double least_face_travel = 2;

// What the maps say of the points that a motion takes into space where their own map saw nothing.
typedef struct arrivals {
    int confirmed, refuted;
} arrivals;

static arrivals count_arrivals(const hm_transfer *transfer) {
    arrivals counts = {0};
    for (size_t i = 0; i < transfer->from->points.count; i++) {
        const float *point = transfer->from->points.items[i].at;
        float at[3];
        hm_transfer_point(transfer, point, at);
        if (hm_voxel_from(transfer->from->map, transfer->to->origin, at) == 0 ||
            hm_landing_from(transfer->from->map, transfer->to->origin, at) == HM_ON_SURFACE) {
            continue;
        }

        const hm_landing landing = hm_landing_of(transfer, point, at);
        counts.confirmed += landing == HM_ON_SURFACE;
        counts.refuted += landing == HM_IN_EMPTY_SPACE || landing == HM_SEEN_THROUGH;
    }
    return counts;
}

// The surfels that a motion takes away from their own plane.
typedef struct faces {
    int moved, stayed;
    hm_matrix normals; // the sum of the outer products of those that moved
} faces;

static void add_faces(const hm_transfer *transfer, faces *sums) {
    const hm_shape *from = transfer->from, *to = transfer->to;
    for (const hm_shape_surfel *surfel = from->surfels.items; surfel < hm_array_end(&from->surfels); surfel++) {
        float at[3];
        hm_transfer_point(transfer, surfel->point.at, at);
        double travel = 0;
        for (int axis = 0; axis < 2; axis++) {
            const double origins = (double)(to->origin[axis] - from->origin[axis]);
            travel += surfel->normal[axis] * (origins + at[axis] - surfel->point.at[axis]);
        }
        if (fabs(travel) < least_face_travel) {
            continue;
        }

        if (hm_landing_from(to->map, to->origin, at) != HM_ON_SURFACE) {
            sums->stayed += hm_landing_from(to->map, from->origin, surfel->point.at) == HM_ON_SURFACE;
            continue;
        }

        sums->moved++;
        for (int i = 0; i < 2; i++) {
            for (int j = 0; j < 2; j++) {
                sums->normals.at[i][j] += surfel->normal[i] * surfel->normal[j];
            }
        }
    }
}

static bool speaks_against(int against, int in_favour) {
    // Edges, and struts that land where their neighbours were, put a few points on the wrong side.
    static const double most_share = 0.25;
    return against >= FEWEST_WITNESSES && against > most_share * (against + in_favour);
}

hm_moved_extent hm_moved_extent_of(const hm_shape *const shapes[2], const hm_shape_fit *fit, hm_cluster_kind kind) {
    const hm_shape_pair pair = hm_pair_of(shapes[HM_MISSING], shapes[HM_EXCEEDING]);
    const hm_motion pose = {fit->turn, {fit->shift[0], fit->shift[1]}};
    const hm_transfer transfers[2] = {
        [HM_MISSING] = hm_transfer_of(&pair, &pose, 0), [HM_EXCEEDING] = hm_transfer_of(&pair, &pose, 1)};
    const arrivals far_end = count_arrivals(&transfers[kind]);
    faces sums = {0};
    add_faces(&transfers[0], &sums);
    add_faces(&transfers[1], &sums);

    if (speaks_against(far_end.refuted, far_end.confirmed) || speaks_against(sums.stayed, sums.moved)) {
        return HM_PART_STAYED;
    }
    if (far_end.confirmed >= FEWEST_WITNESSES) {
        return HM_BOTH_ENDS_MOVED;
    }
    return hm_face_two_ways(hm_eigen_of(sums.normals, 2)) ? HM_SEVERAL_FACES_MOVED : HM_ONE_FACE_MOVED;
}

typedef struct end_voxels {
    hm_differences *found;
    const hm_shape *shape;
    const hm_map *lacking;
    const hm_rules *rules;
    hm_difference end; // its evidence holds sums until all voxels are there
} end_voxels;

static bool is_in_a_cluster(const end_voxels *gathered, const double point[3]) {
    for (size_t i = 0; i < gathered->found->list.count; i++) {
        const hm_difference *difference = &gathered->found->list.items[i];
        const hm_box bounds = hm_cluster_bounds(&difference->cluster);
        if (difference->kind == gathered->end.kind && hm_box_holds(&bounds, point, 0)) {
            return true;
        }
    }
    return false;
}

// The position is that of a voxel's middle. False where memory runs out.
static bool gather_voxel(end_voxels *gathered, const float at[3]) {
    const hm_shape *shape = gathered->shape;
    const uint32_t state = hm_voxel_from(shape->map, shape->origin, at);
    if (!(state & HM_VOXEL_OCCUPIED) || hm_landing_from(gathered->lacking, shape->origin, at) == HM_ON_SURFACE) {
        return true;
    }

    hm_point middle;
    for (int axis = 0; axis < 3; axis++) {
        middle.at[axis] = ((double)shape->origin[axis] + at[axis]) * gathered->found->resolution;
    }
    if (!hm_in_scope(gathered->rules, middle.at) || is_in_a_cluster(gathered, middle.at)) {
        return true;
    }

    const uint32_t other_state = hm_voxel_from(gathered->lacking, shape->origin, at);
    gathered->end.evidence.hits += hm_level_of(state) - HM_LEVEL_SEEN;
    gathered->end.evidence.proof += other_state == 0 ? 0 : HM_LEVEL_SEEN - hm_level_of(other_state);
    return hm_array_push(&gathered->found->voxels, middle);
}

static bool gather_voxels(end_voxels *gathered) {
    for (size_t i = 0; i < gathered->shape->points.count; i++) {
        int cell[3];
        hm_cell_at(gathered->shape->points.items[i].at, cell);
        for (int voxel = 0; voxel < 8; voxel++) {
            float at[3];
            for (int axis = 0; axis < 3; axis++) {
                at[axis] = (float)(2 * cell[axis] + (voxel >> axis & 1)) + 0.5F;
            }
            if (!gather_voxel(gathered, at)) {
                return false;
            }
        }
    }
    return true;
}

hm_status hm_add_other_end(hm_differences *found, size_t index, const hm_shape *shape, const hm_map *lacking,
                           const hm_rules *rules, hm_error *error) {
    // Its voxels are given no worth, since it rests on the fit and on its partner's evidence.
    const hm_difference seen = found->list.items[index];
    end_voxels gathered = {found, shape, lacking, rules,
                           .end = {.kind = seen.kind == HM_IS_MISSING ? HM_IS_EXCEEDING : HM_IS_MISSING,
                                   .evidence = {.needed = seen.evidence.needed, .tolerance = found->resolution},
                                   .first_voxel = found->voxels.count}};
    if (!gather_voxels(&gathered)) {
        return hm_fail_memory(error);
    }

    const double voxels = (double)(found->voxels.count - gathered.end.first_voxel);
    if (voxels < fmax(rules->min_voxels, 1) || voxels * pow(found->resolution, 3) < rules->min_volume) {
        found->voxels.count = gathered.end.first_voxel;
        return HM_OK;
    }

    gathered.end.evidence.hits /= voxels;
    gathered.end.evidence.proof /= voxels;
    if (!hm_differences_add(found, gathered.end)) {
        return hm_fail_memory(error);
    }

    hm_cluster *end = &found->list.items[found->list.count - 1].cluster;
    end->confidence = seen.cluster.confidence;
    end->has_moved = true;
    end->is_guess = seen.cluster.is_guess;
    end->turn = seen.cluster.turn;
    memcpy(end->displacement, seen.cluster.displacement, sizeof end->displacement);
    end->partner = index;
    found->list.items[index].cluster.partner = found->list.count - 1;
    return HM_OK;
}

// No two differences begin with the same voxel.
static size_t index_of(const hm_differences *found, const hm_difference *difference) {
    size_t index = 0;
    while (found->list.items[index].first_voxel != difference->first_voxel) {
        index++;
    }
    return index;
}

hm_status hm_sort_with_moves(hm_differences *found, hm_error *error) {
    hm_difference *unsorted = calloc(found->list.count + 1, sizeof *unsorted);
    if (!unsorted) {
        return hm_fail_memory(error);
    }
    memcpy(unsorted, found->list.items, found->list.count * sizeof *unsorted);
    hm_differences_sort(found);

    for (const hm_difference *old = unsorted; old < unsorted + found->list.count; old++) {
        if (!old->cluster.has_moved) {
            continue;
        }

        hm_cluster *cluster = &found->list.items[index_of(found, old)].cluster;
        cluster->has_moved = true;
        if (old->cluster.partner != HM_NO_PARTNER) {
            cluster->partner = index_of(found, &unsorted[old->cluster.partner]);
        }
    }
    free(unsorted);
    return HM_OK;
}
