// Decides which clusters belong to objects that moved. docs/moves.md describes the method.
//
// Arrays of two are indexed by the clusters' kind: the map has the exceeding ones, and the model the missing ones.
#include "host/analysis/moves/moves.h"

#include "host/analysis/moves/ends.h"

enum {
    // These bound the work. Beyond so many clusters the two maps do not show one hall, and the smaller are left alone.
    MOST_CLUSTERS = 256,
    MOST_CARRIED_FITS = 128,
    MOST_FITS_PER_OBJECT = 4,
    // The two ends of an object that slid along a wall are at most this many voxels apart.
    LONGEST_SLID_OBJECT = 100
};

// A neighbour or a sloping floor may lie at this share of the points of an object that has left.
static const double most_staying = 0.25;

// What is known about the object of one cluster.
typedef struct object {
    hm_shape shape;     // may have no points
    hm_shape other_end; // the same object in the other map, if all of it slid and it has no cluster there
    bool shares_object; // with a larger cluster, whose shape has been fitted to what stands in its place
    bool is_settled; // the cluster is part of a move, of an object that is still in its place, or of an earlier object
    int fit_count;   // how often it has been fitted to objects elsewhere
    bool has_match;
    bool has_left; // its shape is a whole object, of which little is where it was
    int rivals;    // the objects elsewhere that it may be
} object;

// An object that has gone and one of like size that has come.
typedef struct pairing {
    size_t missing, exceeding;
    double distance;
    hm_shape_fit fit;
    bool is_chosen;
} pairing;

typedef struct move_search {
    hm_differences *found;
    const hm_map *maps[2];
    size_t count; // of the clusters that are looked at
    object *objects;
    HM_ARRAY(pairing) pairings;
} move_search;

static hm_cluster *cluster_at(const move_search *search, size_t index) {
    return &search->found->list.items[index].cluster;
}

static const hm_point *voxels_at(const move_search *search, size_t index) {
    return hm_voxels_of(search->found, &search->found->list.items[index]);
}

// A cluster whose move still lacks its other end may join a later one.
static bool is_part_of(const move_search *search, size_t index, const hm_shape *shape) {
    const hm_cluster *cluster = cluster_at(search, index);
    if (cluster->partner != HM_NO_PARTNER || shape->map != search->maps[cluster->kind]) {
        return false;
    }

    for (int axis = 0; axis < 3; axis++) {
        const double at = cluster->centroid[axis] / shape->map->resolution - (double)shape->origin[axis];
        if (at < 0 || at > 2 * shape->size[axis]) {
            return false;
        }
    }
    return hm_shape_holds(shape, voxels_at(search, index), cluster->voxels);
}

static void settle_parts(move_search *search, const hm_shape *shape, size_t first) {
    for (size_t i = first; i < search->count; i++) {
        search->objects[i].is_settled |= is_part_of(search, i, shape);
    }
}

// Marks all clusters of both shapes, and makes partners of the largest of each kind. Says whether there is one kind
// only, although all of the object has moved.
static bool record_move(move_search *search, const hm_shape *const shapes[2], const hm_shape_fit *fit,
                        bool has_rivals) {
    size_t largest[2] = {HM_NO_PARTNER, HM_NO_PARTNER};
    for (size_t i = search->count; i-- > 0;) {
        const hm_cluster_kind kind = cluster_at(search, i)->kind;
        if (is_part_of(search, i, shapes[kind])) {
            largest[kind] = i;
        }
    }

    // With one kind alone, a part may as well have been added to the object or taken from it.
    const bool has_both_ends = largest[0] != HM_NO_PARTNER && largest[1] != HM_NO_PARTNER;
    hm_moved_extent extent = HM_BOTH_ENDS_MOVED;
    if (!has_both_ends) {
        extent = hm_moved_extent_of(shapes, fit, largest[HM_MISSING] == HM_NO_PARTNER ? HM_EXCEEDING : HM_MISSING);
    }

    for (size_t i = 0; i < search->count; i++) {
        hm_cluster *cluster = cluster_at(search, i);
        if (!is_part_of(search, i, shapes[cluster->kind])) {
            continue;
        }

        search->objects[i].is_settled = true;
        if (extent == HM_PART_STAYED) {
            continue;
        }

        cluster->has_moved = true;
        cluster->is_guess = has_rivals || fit->is_doubtful || extent != HM_BOTH_ENDS_MOVED;
        cluster->turn = fit->turn;
        memcpy(cluster->displacement, fit->displacement, sizeof fit->displacement);
        if (i == largest[cluster->kind]) {
            cluster->partner = largest[1 - cluster->kind];
        }
    }
    return !has_both_ends && extent >= HM_SEVERAL_FACES_MOVED;
}

// Whether no part of the shape has gone as far as a voxel. Such a fit explains no cluster.
static bool stays_in_place(const move_search *search, const hm_shape *shape, const hm_shape_fit *fit) {
    const double radius_voxels = hypot(shape->box.size[0], shape->box.size[1]) / 2;
    const double shift_voxels = hypot(fit->displacement[0], fit->displacement[1]) / search->found->resolution;
    return shift_voxels + fabs(fit->turn) * radius_voxels < 1;
}

// Fits two shapes that stand in the same place. Unless they differ, neither is looked for elsewhere. Says whether
// they make a move that lacks one end.
static bool try_slide(move_search *search, const hm_shape *const shapes[2]) {
    if (shapes[0]->points.count == 0 || shapes[1]->points.count == 0 ||
        !hm_shapes_have_like_size(shapes[HM_MISSING], shapes[HM_EXCEEDING])) {
        return false;
    }

    const hm_shape_fit fit = hm_fit_shapes(shapes[HM_MISSING], shapes[HM_EXCEEDING]);
    if (fit.verdict == HM_SHAPES_MATCH && stays_in_place(search, shapes[HM_MISSING], &fit)) {
        return false;
    }
    if (fit.verdict == HM_SHAPES_MATCH) {
        return record_move(search, shapes, &fit, false);
    }
    if (fit.verdict == HM_SHAPES_MAY_MATCH) {
        settle_parts(search, shapes[0], 0);
        settle_parts(search, shapes[1], 0);
    }
    return false;
}

// Finds a cluster's whole object, and fits it to whatever stands in its place in the other map.
static hm_status link_free_slide(move_search *search, size_t index, hm_error *error) {
    object *object_here = &search->objects[index];
    const hm_cluster *cluster = cluster_at(search, index);
    HM_TRY(hm_shape_of_cluster(&object_here->shape, search->maps[cluster->kind], cluster, voxels_at(search, index),
                               error));
    if (object_here->shape.points.count == 0) {
        return HM_OK;
    }
    object_here->has_left = hm_shape_share_in(&object_here->shape, search->maps[1 - cluster->kind]) <= most_staying;
    for (size_t i = index + 1; i < search->count; i++) {
        search->objects[i].shares_object |= is_part_of(search, i, &object_here->shape);
    }

    HM_TRY(hm_shape_in_place_of(&object_here->other_end, search->maps[1 - cluster->kind], &object_here->shape, error));
    const hm_shape *shapes[2] = {&object_here->other_end, &object_here->other_end};
    shapes[cluster->kind] = &object_here->shape;
    if (!try_slide(search, shapes)) {
        hm_shape_free(&object_here->other_end);
    }
    return HM_OK;
}

static bool may_be_an_end(const move_search *search, size_t index, hm_cluster_kind kind) {
    return cluster_at(search, index)->kind == kind && !search->objects[index].is_settled &&
           !search->objects[index].has_left;
}

// The nearest cluster that may be the other end, or HM_NO_PARTNER.
static size_t find_leading_end(const move_search *search, size_t missing) {
    size_t nearest = HM_NO_PARTNER;
    double least = LONGEST_SLID_OBJECT * search->found->resolution;
    for (size_t i = 0; i < search->count; i++) {
        const double distance = hm_distance(cluster_at(search, i)->centroid, cluster_at(search, missing)->centroid);
        if (may_be_an_end(search, i, HM_EXCEEDING) && distance < least) {
            least = distance;
            nearest = i;
        }
    }
    return nearest;
}

static hm_upright_box box_around(const move_search *search, const size_t ends[2]) {
    const double yaw = cluster_at(search, ends[0] < ends[1] ? ends[0] : ends[1])->box.yaw;
    const double cosine = cos(yaw), sine = sin(yaw);
    hm_box bounds = hm_box_empty();
    for (int end = 0; end < 2; end++) {
        for (size_t i = 0; i < cluster_at(search, ends[end])->voxels; i++) {
            const double *at = voxels_at(search, ends[end])[i].at;
            hm_box_add(&bounds, (const double[3]){cosine * at[0] + sine * at[1], cosine * at[1] - sine * at[0], at[2]});
        }
    }

    hm_upright_box box = hm_upright_box_of(&bounds, yaw);
    for (int axis = 0; axis < 3; axis++) {
        box.size[axis] += search->found->resolution;
    }
    return box;
}

// An object that touches something else has no outline of its own. If it slid, it lies between its two changed ends.
static hm_status link_attached_slide(move_search *search, size_t missing, hm_error *error) {
    const size_t ends[2] = {[HM_MISSING] = missing, [HM_EXCEEDING] = find_leading_end(search, missing)};
    if (ends[HM_EXCEEDING] == HM_NO_PARTNER) {
        return HM_OK;
    }

    const hm_upright_box box = box_around(search, ends);
    hm_shape shapes[2] = {0};
    hm_status status = HM_OK;
    for (int kind = 0; kind < 2 && status == HM_OK; kind++) {
        status = hm_shape_in_box(&shapes[kind], search->maps[kind], &box, error);
    }
    if (status == HM_OK && shapes[0].points.count > 0 && shapes[1].points.count > 0 &&
        hm_shapes_overlap(&shapes[0], &shapes[1])) {
        try_slide(search, (const hm_shape *const[2]){&shapes[0], &shapes[1]});
    }
    hm_shape_free(&shapes[0]);
    hm_shape_free(&shapes[1]);
    return status;
}

// Where the cluster is only a part of what it is joined to, such as a carton on a table, its own box must do.
static hm_status choose_carried_shape(move_search *search, size_t index, hm_error *error) {
    const hm_cluster *cluster = cluster_at(search, index);
    hm_shape *shape = &search->objects[index].shape;
    if (search->objects[index].has_left) {
        settle_parts(search, shape, index + 1);
        return HM_OK;
    }

    hm_shape_free(shape);
    return hm_shape_in_box(shape, search->maps[cluster->kind], &cluster->box, error);
}

static bool is_open(const move_search *search, size_t index, hm_cluster_kind kind) {
    return cluster_at(search, index)->kind == kind && !search->objects[index].is_settled &&
           search->objects[index].shape.points.count > 0;
}

static int order_pairings(const void *a, const void *b) {
    const pairing *first = a, *second = b;
    const int order = HM_ORDER(first->distance, second->distance);
    return order != 0 ? order
                      : HM_ORDER(first->missing * MOST_CLUSTERS + first->exceeding,
                                 second->missing * MOST_CLUSTERS + second->exceeding);
}

// The nearest come first.
static hm_status list_pairings(move_search *search, hm_error *error) {
    for (size_t gone = 0; gone < search->count; gone++) {
        for (size_t come = 0; come < search->count && is_open(search, gone, HM_MISSING); come++) {
            if (!is_open(search, come, HM_EXCEEDING) ||
                !hm_shapes_have_like_size(&search->objects[gone].shape, &search->objects[come].shape)) {
                continue;
            }

            const double distance = hm_distance(cluster_at(search, gone)->centroid, cluster_at(search, come)->centroid);
            const pairing pair = {gone, come, distance, .fit.verdict = HM_SHAPES_MAY_MATCH};
            if (!hm_array_push(&search->pairings, pair)) {
                return hm_fail_memory(error);
            }
        }
    }
    hm_array_sort(&search->pairings, order_pairings);
    return HM_OK;
}

// Its move is a guess whatever further fits would say.
static bool is_ambiguous(const object *one) {
    return one->has_match && one->rivals > 1;
}

// A pairing that is not fitted stays one that may match.
static void fit_pairings(move_search *search) {
    int fit_count = 0;
    for (pairing *pair = search->pairings.items; pair < hm_array_end(&search->pairings); pair++) {
        object *gone = &search->objects[pair->missing], *come = &search->objects[pair->exceeding];
        if (fit_count < MOST_CARRIED_FITS && hm_min(gone->fit_count, come->fit_count) < MOST_FITS_PER_OBJECT &&
            !is_ambiguous(gone) && !is_ambiguous(come)) {
            pair->fit = hm_fit_shapes(&gone->shape, &come->shape);
            fit_count++;
            gone->fit_count++;
            come->fit_count++;
        }

        if (pair->fit.verdict == HM_SHAPES_MATCH && !gone->has_match && !come->has_match) {
            pair->is_chosen = gone->has_match = come->has_match = true;
        }

        gone->rivals += pair->fit.verdict != HM_SHAPES_DIFFER;
        come->rivals += pair->fit.verdict != HM_SHAPES_DIFFER;
    }
}

static hm_status link_carried(move_search *search, hm_error *error) {
    for (size_t i = 0; i < search->count; i++) {
        if (!search->objects[i].is_settled) {
            HM_TRY(choose_carried_shape(search, i, error));
        }
    }
    HM_TRY(list_pairings(search, error));
    fit_pairings(search);

    for (const pairing *pair = search->pairings.items; pair < hm_array_end(&search->pairings); pair++) {
        const object *gone = &search->objects[pair->missing], *come = &search->objects[pair->exceeding];
        if (pair->is_chosen) {
            const hm_shape *const shapes[2] = {[HM_MISSING] = &gone->shape, [HM_EXCEEDING] = &come->shape};
            record_move(search, shapes, &pair->fit, gone->rivals > 1 || come->rivals > 1);
        }
    }
    return HM_OK;
}

// Slides come first. An object that is still almost in its place has not changed places with another of its kind.
static hm_status link_all(move_search *search, hm_error *error) {
    for (size_t i = 0; i < search->count; i++) {
        if (!search->objects[i].is_settled && !search->objects[i].shares_object) {
            HM_TRY(link_free_slide(search, i, error));
        }
    }

    for (size_t i = 0; i < search->count; i++) {
        if (may_be_an_end(search, i, HM_MISSING)) {
            HM_TRY(link_attached_slide(search, i, error));
        }
    }
    return link_carried(search, error);
}

static void forget_move(hm_cluster *cluster) {
    cluster->partner = HM_NO_PARTNER;
    cluster->has_moved = cluster->is_guess = false;
    cluster->turn = 0;
    memset(cluster->displacement, 0, sizeof cluster->displacement);
}

// This comes last, since a later fit may yet have found a cluster to be the other end.
static hm_status add_other_ends(move_search *search, const hm_rules *rules, hm_error *error) {
    const size_t count = search->found->list.count;
    for (size_t i = 0; i < search->count; i++) {
        const hm_cluster *cluster = cluster_at(search, i);
        const hm_shape *end = &search->objects[i].other_end;
        if (end->points.count > 0 && cluster->has_moved && cluster->partner == HM_NO_PARTNER) {
            HM_TRY(hm_add_other_end(search->found, i, end, search->maps[cluster->kind], rules, error));
        }
    }

    if (search->found->list.count == count) {
        return HM_OK;
    }
    return hm_sort_with_moves(search->found, error);
}

// Without rules, no cluster is added.
static hm_status find_moves(hm_differences *found, const hm_map *model, const hm_map *map, const hm_rules *rules,
                            hm_error *error) {
    move_search search = {.found = found, .maps = {[HM_MISSING] = model, [HM_EXCEEDING] = map}};
    for (size_t i = 0; i < found->list.count; i++) {
        forget_move(cluster_at(&search, i));
    }
    search.count = found->list.count < MOST_CLUSTERS ? found->list.count : MOST_CLUSTERS;
    search.objects = calloc(search.count + 1, sizeof *search.objects);
    if (!search.objects) {
        return hm_fail_memory(error);
    }

    hm_status status = link_all(&search, error);
    if (status == HM_OK && rules) {
        status = add_other_ends(&search, rules, error);
    }

    for (size_t i = 0; i < search.count; i++) {
        hm_shape_free(&search.objects[i].shape);
        hm_shape_free(&search.objects[i].other_end);
    }
    free(search.objects);
    hm_array_free(&search.pairings);
    return status;
}

hm_status hm_link_moves(hm_differences *found, const hm_map *model, const hm_map *map, hm_error *error) {
    if (!model) {
        return hm_guess_moves(found, error);
    }
    return find_moves(found, model, map, NULL, error);
}

hm_status hm_complete_moves(hm_differences *found, const hm_map *model, const hm_map *map, const hm_rules *rules,
                            hm_error *error) {
    return find_moves(found, model, map, rules, error);
}
