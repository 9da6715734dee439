// Builds a structure from scans, and finishes one by orienting and sampling its surfels.
#include "host/analysis/align/structure.h"

#include "kernels/point.h"

// Without a sensor, only points beyond any real range are dropped.
static const double most_range_without_sensor = 1e4;

void hm_structure_free(hm_structure *structure) {
    hm_surfel_map_free(&structure->surfels);
    hm_triangle_bvh_free(&structure->bvh);
    hm_free_space_free(&structure->free_space);
    hm_array_free(&structure->viewpoints);
    hm_array_free(&structure->samples);
    *structure = (hm_structure){0};
}

hm_surfaces hm_structure_surfaces(const hm_structure *structure) {
    if (hm_is_of_twin(structure)) {
        return hm_triangle_bvh_surfaces(&structure->bvh);
    }
    return hm_surfel_map_surfaces(&structure->surfels);
}

double hm_surfel_edge_for(const hm_points *points) {
    // Rays spread with their range, so the edge is a fixed share of the upper quartile of a sample of the ranges.
    enum { SAMPLES = 257 };
    static const double range_in_edges = 20, least_edge = 0.02, most_edge = 0.5;

    float ranges[SAMPLES];
    size_t count = 0;
    const size_t stride = points->count / SAMPLES + 1;
    for (size_t i = 0; i < points->count && count < SAMPLES; i += stride) {
        const float level_range = hypotf(hm_point_coordinate(points, i, 0), hm_point_coordinate(points, i, 1));
        const float range = hypotf(level_range, hm_point_coordinate(points, i, 2));
        if (range > 0 && isfinite(range)) {
            ranges[count++] = range;
        }
    }
    if (count == 0) {
        return most_edge;
    }

    qsort(ranges, count, sizeof *ranges, hm_order_floats);
    return fmin(fmax(ranges[count * 3 / 4] / range_in_edges, least_edge), most_edge);
}

size_t hm_surfel_stride_for(size_t count) {
    // The stride is odd, so that it does not keep meeting the same few beams of a lidar that has a power of two of
    // them.
    enum { ENOUGH_POINTS = 500000 };
    return count / ENOUGH_POINTS | 1;
}

// The first points decide where the cells lie, and how large they are.
static void place_cells(hm_structure *structure, const hm_points *points, const hm_pose *pose) {
    hm_surfel_map *surfels = &structure->surfels;
    if (surfels->rows.count == 0) {
        memcpy(surfels->origin, pose->position, sizeof surfels->origin);
    }
    if (surfels->edge <= 0) {
        surfels->edge = hm_surfel_edge_for(points);
    }
}

hm_status hm_structure_add_scan(hm_structure *structure, const hm_points *points, const hm_pose *frame_from_sensor,
                                const hm_sensor *sensor, hm_error *error) {
    hm_surfel_map *surfels = &structure->surfels;
    place_cells(structure, points, frame_from_sensor);
    if (surfels->rows.count == 0) {
        structure->first_pose = *frame_from_sensor;
    }

    const double *position = frame_from_sensor->position;
    const hm_viewpoint viewpoint = {{position[0], position[1], position[2]}, surfels->rows.count};
    HM_TRY_ALLOC(hm_array_push(&structure->viewpoints, viewpoint), error);

    const double ranges[2] = {sensor ? sensor->min_range : 0, sensor ? sensor->max_range : most_range_without_sensor};
    const size_t stride = hm_surfel_stride_for(points->count);
    HM_TRY_ALLOC(hm_surfel_map_add(surfels, points, frame_from_sensor, stride, ranges), error);
    HM_TRY_ALLOC(hm_free_space_add_scan(&structure->free_space, points, frame_from_sensor, ranges[0]), error);
    return HM_OK;
}

hm_status hm_structure_add_cloud(hm_structure *structure, const hm_points *points, const hm_pose *frame_from_points,
                                 hm_error *error) {
    static const double all_ranges[2] = {0, INFINITY};
    place_cells(structure, points, frame_from_points);
    if (structure->surfels.rows.count == 0) {
        structure->first_pose = hm_pose_identity();
    }

    structure->lacks_viewpoint = true;
    HM_TRY_ALLOC(hm_surfel_map_add(&structure->surfels, points, frame_from_points, 1, all_ranges), error);
    return HM_OK;
}

// The viewpoint of the scan that added a row.
static const hm_viewpoint *viewpoint_of(const hm_structure *structure, size_t row) {
    size_t low = 0, high = structure->viewpoints.count - 1;
    while (low < high) {
        const size_t middle = (low + high + 1) / 2;
        if (structure->viewpoints.items[middle].first_row <= row) {
            low = middle;
        } else {
            high = middle - 1;
        }
    }
    return &structure->viewpoints.items[low];
}

// How much more free space a map has in front of a point than behind it, in voxels.
static int free_side(const hm_map *map, const double point[3], const double normal[3]) {
    enum { VOXELS_PROBED = 6 };
    int balance = 0;
    for (int step = -VOXELS_PROBED; step <= VOXELS_PROBED; step++) {
        double probe[3];
        for (int axis = 0; axis < 3; axis++) {
            probe[axis] = point[axis] + step * map->resolution * normal[axis];
        }
        if (hm_map_query(map, probe) == HM_FREE) {
            balance += HM_ORDER(step, 0);
        }
    }
    return balance;
}

// The nearest of a sample of the places from which a map's scans were taken. There must be one.
static const double *nearby_origin(const hm_history *history, const double point[3]) {
    enum { MOST_TRIED = 64 };
    const hm_sensor_origin *origins = history->sensor_origins.items;
    const size_t count = history->sensor_origins.count;

    const double *nearest = origins[0].position;
    double least = INFINITY;
    for (size_t i = 0; i < count; i += count / MOST_TRIED + 1) {
        const double distance = hm_distance(origins[i].position, point);
        if (distance < least) {
            least = distance;
            nearest = origins[i].position;
        }
    }
    return nearest;
}

// Whether a plane through a cell of level 0 has its back to the side from which that cell was seen.
static bool faces_away(const hm_structure *structure, const hm_surfel *cell, const float plane_normal[3]) {
    double point[3], normal[3];
    for (int axis = 0; axis < 3; axis++) {
        point[axis] = structure->surfels.origin[axis] + cell->centre[axis];
        normal[axis] = plane_normal[axis];
    }

    const double *sensor = NULL;
    const hm_map *map = structure->free_space.map;
    if (map) {
        // Far from its sensors a map has no free space beside a surface.
        const int side = free_side(map, point, normal);
        if (side != 0 || map->history.sensor_origins.count == 0) {
            return side < 0;
        }
        sensor = nearby_origin(&map->history, point);
    } else {
        sensor = viewpoint_of(structure, cell->row)->sensor;
    }

    double toward[3];
    hm_subtract(sensor, point, toward);
    return hm_dot(toward, normal) < 0;
}

// The finest plane through a cell of level 0, among the levels that a match tries, or null.
static hm_surfel *plane_of(const hm_surfel_map *surfels, hm_surfel *cell) {
    // A cell whose points are farther than this share of its edge from a larger cell's plane is something else.
    static const double most_offset = 0.15;

    hm_surfel *plane = cell;
    for (int level = 1; level < HM_SURFEL_LEVELS_TRIED && plane->variance < 0; level++) {
        plane = hm_surfel_map_parent(surfels, plane);
    }

    const float from[3] = {cell->centre[0] - plane->centre[0], cell->centre[1] - plane->centre[1],
                           cell->centre[2] - plane->centre[2]};
    if (plane->variance < 0 || fabsf(hm_dotf(from, plane->normal)) > most_offset * surfels->edge) {
        return NULL;
    }
    return plane;
}

// Samples a cell of level 0, and orients its plane if it has one.
static void sample_cell(hm_structure *structure, hm_surfel *cell) {
    // Fewer points that make no plane may be dust or mixed pixels.
    enum { FEWEST_CLUTTER_POINTS = 4 };

    hm_surfel *plane = plane_of(&structure->surfels, cell);
    if (!plane && structure->surfels.rows.items[cell->row].count < FEWEST_CLUTTER_POINTS) {
        return;
    }

    hm_surface_sample *sample = &structure->samples.items[structure->samples.count++];
    *sample = (hm_surface_sample){.at = {cell->centre[0], cell->centre[1], cell->centre[2]}};
    hm_box_add(&structure->bounds, (const double[3]){sample->at[0], sample->at[1], sample->at[2]});
    if (!plane) {
        return;
    }

    if (structure->is_oriented && faces_away(structure, cell, plane->normal)) {
        for (int axis = 0; axis < 3; axis++) {
            plane->normal[axis] = -plane->normal[axis];
        }
    }
    memcpy(sample->normal, plane->normal, sizeof sample->normal);
    structure->flat_count++;
}

hm_status hm_structure_finish(hm_structure *structure, hm_pool *pool, hm_error *error) {
    hm_surfel_map *surfels = &structure->surfels;
    HM_TRY_ALLOC(hm_surfel_map_fit(surfels, pool), error);
    hm_surfel_map_join_split_planes(surfels);
    HM_TRY_ALLOC(hm_array_reserve(&structure->samples, surfels->rows.count), error);

    structure->is_oriented = hm_free_space_is_known(&structure->free_space) && !structure->lacks_viewpoint;
    structure->sample_spacing = surfels->edge;
    structure->samples.count = 0;
    structure->flat_count = 0;
    structure->bounds = hm_box_empty();
    for (size_t i = 0; i < surfels->table.count; i++) {
        if (hm_surfel_level(surfels->table.items[i].key) == 0) {
            sample_cell(structure, &surfels->table.items[i]);
        }
    }
    return HM_OK;
}
