// Lists the nodes that a moved map reaches, works each out from its window of the source, and moves the history.
#include "host/core/map/transform.h"

#include "host/core/map/transform_surfaces.h"
#include "kernels/edit.h"

enum { BRICK_EDGE = 8, BATCH_NODES_PER_THREAD = 16, MOST_BATCH_NODES = 256 };
enum { WAS_HIT = HM_VOXEL_OCCUPIED | HM_VOXEL_STRUCK, IS_KNOWN = HM_VOXEL_OCCUPIED | HM_VOXEL_FREE };

// In voxels, and added to the pose on each axis. A round shift, such as by half a voxel, would put samples right on the
// faces of voxels, where rounding would take some one way and some the other.
static const double tie_breaker = 1.0 / 1024;
// In voxels. A free voxel needs the source to be known up to this far around its middle.
static const float free_reach = 0.25F;

// What one thread works in.
typedef struct workspace {
    hm_transform_window window;
    hm_moved_surfaces surfaces;
} workspace;

typedef struct moved_node {
    bool is_known; // otherwise the rest is undefined
    hm_brick bricks[HM_NODE_SLOTS];
    uint16_t points[HM_NODE_SLOTS][HM_BRICK_POINTS];
} moved_node;

typedef struct mover {
    const hm_map *source;
    hm_pose target_from_source; // in voxels
    HM_ARRAY(hm_key) keys;      // of the target's nodes
    size_t batch_first;         // the index of the first key of the batch in work
    HM_ARRAY(moved_node) batch;
    HM_ARRAY(workspace) workspaces;
} mover;

// The middles of one brick's voxels, in the window.
typedef struct brick_lattice {
    float first[3];
    float steps[3][3]; // for one voxel along each of the brick's axes
} brick_lattice;

static brick_lattice lattice_of_brick(const hm_pose *window_from_node, uint32_t place) {
    double first[3];
    for (int axis = 0; axis < 3; axis++) {
        first[axis] = hm_slot_corner(place, axis) + 0.5;
    }
    hm_pose_apply(window_from_node, first, first);

    brick_lattice lattice;
    for (int axis = 0; axis < 3; axis++) {
        lattice.first[axis] = (float)first[axis];
        for (int along = 0; along < 3; along++) {
            lattice.steps[along][axis] = (float)window_from_node->rotation[axis][along];
        }
    }
    return lattice;
}

// The slot of the source's bricks under a brick if they all have the same, and otherwise HM_SLOT_DENSE.
static uint32_t common_slot(const hm_transform_window *window, const brick_lattice *lattice) {
    int low[3], high[3];
    for (int axis = 0; axis < 3; axis++) {
        float least = lattice->first[axis] - free_reach, most = lattice->first[axis] + free_reach;
        for (int along = 0; along < 3; along++) {
            const float span = (BRICK_EDGE - 1) * lattice->steps[along][axis];
            least += hm_minf(span, 0);
            most += hm_maxf(span, 0);
        }
        low[axis] = (int)least & -BRICK_EDGE;
        high[axis] = (int)most;
    }

    const uint32_t slot = window->slots[hm_transform_brick_index(window, low[0], low[1], low[2])];
    for (int z = low[2]; z <= high[2]; z += BRICK_EDGE) {
        for (int y = low[1]; y <= high[1]; y += BRICK_EDGE) {
            for (int x = low[0]; x <= high[0]; x += BRICK_EDGE) {
                if (window->slots[hm_transform_brick_index(window, x, y, z)] != slot) {
                    return HM_SLOT_DENSE;
                }
            }
        }
    }
    return slot;
}

// Whether all of the source's voxels within free_reach of a point are free or occupied.
static bool is_known_around(const hm_transform_window *window, const float point[3]) {
    int low[3], spans[3];
    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        low[axis] = (int)(point[axis] - free_reach);
        spans[axis] = (int)(point[axis] + free_reach) - low[axis];
    }

    const uint8_t *first = &window->states[hm_transform_voxel_index(window, low[0], low[1], low[2])];
    bool is_known = true;
    HM_UNROLL
    for (int row = 0; row < 4; row++) {
        const uint8_t *states = first + hm_transform_voxel_index(window, 0, spans[1] & row, spans[2] & row >> 1);
        is_known &= ((states[0] & IS_KNOWN) != 0) & ((states[spans[0]] & IS_KNOWN) != 0);
    }
    return is_known;
}

// The state of a voxel that has its middle at this point, and that no surface arrives in.
static uint32_t open_state(const hm_transform_window *window, const float point[3], bool is_planar) {
    const uint32_t state =
        window->states[hm_transform_voxel_index(window, (int)point[0], (int)point[1], (int)point[2])];
    if (state & WAS_HIT) {
        return 0; // it lies just beside the surface, and the source does not say on which side
    }

    // A 2D lidar frees whatever it crosses, so its free space is a single layer that was never wholly seen.
    if (!(state & HM_VOXEL_FREE) || is_planar || is_known_around(window, point)) {
        return state;
    }

    // Rays have gone through a part of the voxel, which is what a crossing means.
    const int level = hm_level_of(state);
    return level < HM_LEVEL_SEEN ? (uint32_t)hm_max(level, HM_LEVEL_SEEN - HM_CROSSING_PROOF) : 0;
}

// Takes the lowest bit of byte i to bit i.
static uint64_t gather_bytes(uint64_t bytes) {
    return (bytes & 0x0101010101010101U) * 0x0102040810204080U >> 56;
}

static void move_brick(const workspace *work, const brick_lattice *lattice, uint32_t place, bool is_planar,
                       hm_brick *brick) {
    const uint32_t slot = common_slot(&work->window, lattice);
    if (!(slot & (HM_SLOT_DENSE | HM_SLOT_ANY_STRUCK)) && !work->surfaces.has_hits[place]) {
        hm_brick_fill(brick, slot);
        return;
    }

    hm_brick_fill(brick, 0);
    const uint8_t *hit = work->surfaces.hits[place];
    for (int z = 0; z < BRICK_EDGE; z++) {
        for (int y = 0; y < BRICK_EDGE; y++) {
            uint64_t row = 0;
            for (int x = 0; x < BRICK_EDGE; x++, hit++) {
                float point[3];
                HM_UNROLL
                for (int axis = 0; axis < 3; axis++) {
                    point[axis] = lattice->first[axis] + (float)z * lattice->steps[2][axis] +
                                  (float)y * lattice->steps[1][axis] + (float)x * lattice->steps[0][axis];
                }
                row |= (uint64_t)(*hit != 0 ? *hit : open_state(&work->window, point, is_planar)) << 8 * x;
            }

            HM_UNROLL
            for (int bitplane = 0; bitplane < HM_BITPLANES; bitplane++) {
                brick->bitplanes[bitplane][z] |= gather_bytes(row >> bitplane) << BRICK_EDGE * y;
            }
        }
    }
}

static void move_nodes(void *user, size_t begin, size_t end, int worker) {
    const mover *moving = user;
    workspace *work = &moving->workspaces.items[worker];
    for (size_t i = begin; i < end; i++) {
        moved_node *node = &moving->batch.items[i];
        const hm_key key = moving->keys.items[moving->batch_first + i];
        node->is_known = hm_transform_window_load(&work->window, moving->source, &moving->target_from_source, key);
        if (!node->is_known) {
            continue;
        }

        hm_transform_surfaces(&work->window, &work->surfaces);
        memcpy(node->points, work->surfaces.points, sizeof node->points);

        const hm_pose window_from_node = hm_pose_inverse(&work->window.node_from_window);
        for (uint32_t place = 0; place < HM_NODE_SLOTS; place++) {
            const brick_lattice lattice = lattice_of_brick(&window_from_node, place);
            move_brick(work, &lattice, place, moving->source->history.is_planar, &node->bricks[place]);
        }
    }
}

// Lists the nodes that the box around one of the source's nodes reaches once it is moved.
static hm_status list_nodes_over(mover *moving, const hm_pose *target_from_source, hm_key key, hm_error *error) {
    const double resolution = moving->source->resolution;
    const hm_box bounds = hm_node_bounds(resolution, key);
    hm_box moved = hm_box_empty();
    for (int corner = 0; corner < 8; corner++) {
        double point[3];
        for (int axis = 0; axis < 3; axis++) {
            point[axis] = corner >> axis & 1 ? bounds.max[axis] : bounds.min[axis];
        }
        hm_pose_apply(target_from_source, point, point);
        HM_TRY_AT(hm_lattice_check(point, error), error, "the moved map");
        hm_box_add(&moved, point);
    }

    // No sample lies nearer to a node's face than this, and it spares a shift by whole nodes their neighbours.
    const double inset = resolution / (4 * HM_POINT_STEPS_PER_VOXEL);
    int32_t low[3], high[3];
    for (int axis = 0; axis < 3; axis++) {
        low[axis] = (int32_t)(hm_lattice_voxel(resolution, moved.min[axis] + inset) >> HM_NODE_EDGE_BITS);
        high[axis] = (int32_t)(hm_lattice_voxel(resolution, moved.max[axis] - inset) >> HM_NODE_EDGE_BITS);
    }

    for (int32_t z = low[2]; z <= high[2]; z++) {
        for (int32_t y = low[1]; y <= high[1]; y++) {
            for (int32_t x = low[0]; x <= high[0]; x++) {
                HM_TRY_ALLOC(hm_array_push(&moving->keys, ((hm_key){x, y, z})), error);
            }
        }
    }
    return HM_OK;
}

static int order_keys(const void *a, const void *b) {
    const hm_key *first = a, *second = b;
    if (first->z != second->z) {
        return HM_ORDER(first->z, second->z);
    }
    return first->y != second->y ? HM_ORDER(first->y, second->y) : HM_ORDER(first->x, second->x);
}

static hm_status list_nodes(mover *moving, const hm_pose *target_from_source, hm_error *error) {
    const hm_grid *grid = &moving->source->grid;
    for (size_t node = 0; node < grid->keys.count; node++) {
        HM_TRY(list_nodes_over(moving, target_from_source, grid->keys.items[node], error));
    }
    hm_array_sort(&moving->keys, order_keys);

    hm_key *keys = moving->keys.items;
    size_t distinct = 0;
    for (size_t i = 0; i < moving->keys.count; i++) {
        if (distinct == 0 || !hm_same_key(keys[i], keys[distinct - 1])) {
            keys[distinct++] = keys[i];
        }
    }
    moving->keys.count = distinct;
    return HM_OK;
}

static hm_status make_workspaces(mover *moving, int threads, hm_error *error) {
    HM_TRY_ALLOC(hm_array_resize(&moving->batch, hm_min(BATCH_NODES_PER_THREAD * threads, MOST_BATCH_NODES)), error);
    HM_TRY_ALLOC(hm_array_reserve(&moving->workspaces, (size_t)threads), error);
    for (int worker = 0; worker < threads; worker++) {
        workspace *work = &moving->workspaces.items[moving->workspaces.count++];
        HM_TRY_ALLOC(hm_transform_window_init(&work->window, &moving->target_from_source), error);
    }
    return HM_OK;
}

static hm_status store_node(const moved_node *node, hm_key key, hm_map *target, hm_edit *edit, hm_error *error) {
    static const uint16_t no_points[HM_BRICK_POINTS];
    for (uint32_t place = 0; place < HM_NODE_SLOTS; place++) {
        int64_t corner[3];
        for (int axis = 0; axis < 3; axis++) {
            corner[axis] = hm_key_corner(key, axis) + hm_slot_corner(place, axis);
        }
        HM_TRY(hm_edit_set_brick(edit, corner, &node->bricks[place], error));

        if (memcmp(node->points[place], no_points, sizeof no_points) != 0) {
            hm_point_brick points = {.node = key, .place = place};
            memcpy(points.points, node->points[place], sizeof points.points);
            HM_TRY_ALLOC(hm_array_push(&target->points.bricks, points), error);
        }
    }
    return hm_grid_check_budget(hm_map_bytes(target), edit->budget_bytes, error);
}

// The caller frees the mover's memory and finishes the edit, after a failure too.
static hm_status move_in_batches(hm_pool *pool, mover *moving, const hm_pose *target_from_source, hm_map *target,
                                 hm_edit *edit, hm_error *error) {
    HM_TRY(list_nodes(moving, target_from_source, error));
    HM_TRY(make_workspaces(moving, hm_pool_threads(pool), error));

    const size_t total = moving->keys.count, batch_size = moving->batch.count;
    for (size_t first = 0; first < total; first += batch_size) {
        const size_t count = total - first < batch_size ? total - first : batch_size;
        moving->batch_first = first;
        hm_parallel_for(pool, count, 1, move_nodes, moving);

        for (size_t i = 0; i < count; i++) {
            if (moving->batch.items[i].is_known) {
                HM_TRY(store_node(&moving->batch.items[i], moving->keys.items[first + i], target, edit, error));
            }
        }
    }
    return hm_surface_points_index(&target->points, error);
}

static hm_status move_voxels_and_points(hm_context *context, const hm_map *source, const hm_pose *target_from_source,
                                        hm_map *target, hm_error *error) {
    mover moving = {.source = source, .target_from_source = *target_from_source};
    for (int axis = 0; axis < 3; axis++) {
        moving.target_from_source.position[axis] =
            target_from_source->position[axis] / source->resolution + tie_breaker;
    }

    hm_edit edit = hm_edit_begin(&target->grid, context->budget_bytes);
    const hm_status status = move_in_batches(context->pool, &moving, target_from_source, target, &edit, error);
    hm_edit_finish(&edit);

    for (size_t worker = 0; worker < moving.workspaces.count; worker++) {
        hm_transform_window_free(&moving.workspaces.items[worker].window);
    }
    hm_array_free(&moving.workspaces);
    hm_array_free(&moving.batch);
    hm_array_free(&moving.keys);
    return status;
}

static hm_status move_history(const hm_history *source, const hm_pose *target_from_source, hm_history *target,
                              hm_error *error) {
    HM_TRY(hm_history_copy(target, source, error));
    if (target->scans > 0) {
        hm_pose_apply(target_from_source, target->last_position, target->last_position);
    }

    // The origins are added anew, since a history keeps them sorted and thinned by their places.
    target->sensor_origins.count = 0;
    for (size_t i = 0; i < source->sensor_origins.count; i++) {
        hm_sensor_origin origin = source->sensor_origins.items[i];
        hm_pose_apply(target_from_source, origin.position, origin.position);
        const hm_history single = {.sensor_origins = {.items = &origin, .count = 1}};
        HM_TRY(hm_history_merge(target, &single, error));
    }
    return HM_OK;
}

static hm_layer take_other(const hm_layer *layer, const hm_layer *other, const void *user) {
    (void)layer;
    (void)user;
    return *other;
}

static hm_status move_map(hm_context *context, const hm_map *source, const hm_pose *target_from_source, hm_map *target,
                          hm_error *error) {
    // A plain copy also has the points that have outlived their surfaces, and so the source's digest.
    if (hm_pose_is_identity(target_from_source)) {
        HM_TRY(hm_grid_check_budget(hm_map_bytes(source), context->budget_bytes, error));
        const hm_tree tree = hm_grid_tree(&source->grid);
        HM_TRY(hm_grid_combine(&target->grid, context->budget_bytes, &tree, take_other, NULL, error));
        HM_TRY(hm_surface_points_merge(&target->points, &source->points, error));
    } else {
        HM_TRY(move_voxels_and_points(context, source, target_from_source, target, error));
    }
    return move_history(&source->history, target_from_source, &target->history, error);
}

// The windows rely on the pose's inverse, so a rotation that is true only to its printed digits is repaired.
static hm_status make_rigid(const hm_pose *pose, hm_pose *rigid, hm_error *error) {
    double rows[12];
    for (size_t row = 0; row < 3; row++) {
        memcpy(&rows[4 * row], pose->rotation[row], sizeof pose->rotation[row]);
        rows[4 * row + 3] = pose->position[row];
    }
    return hm_pose_from_matrix(rows, rigid, error);
}

hm_status hm_map_transform(hm_context *context, const hm_map *source, const hm_pose *target_from_source, hm_map **moved,
                           hm_error *error) {
    hm_pose rigid;
    HM_TRY(make_rigid(target_from_source, &rigid, error));

    hm_map *target = NULL;
    HM_TRY(hm_map_new(source->resolution, &target, error));
    const hm_status status = move_map(context, source, &rigid, target, error);
    if (status != HM_OK) {
        hm_map_destroy(target);
        return status;
    }

    *moved = target;
    return HM_OK;
}
