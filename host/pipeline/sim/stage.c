// Casts rays at the twin's own triangles.
#include "host/pipeline/sim/stage.h"

enum { SURFACE_POINTS = 30011, FEELERS = 24 };

static const double highest_step = 0.2;

hm_status hm_stage_build(const hm_twin *twin, const double origin[3], hm_stage *stage, hm_error *error) {
    hm_mesh mesh = {0};
    memcpy(stage->origin, origin, sizeof stage->origin);
    hm_twin_flatten(twin, origin, &mesh);
    const hm_status status = hm_scene_new(&mesh, &stage->scene, error);
    hm_mesh_free(&mesh);
    return status;
}

void hm_stage_free(hm_stage *stage) {
    hm_scene_destroy(stage->scene);
    hm_map_destroy(stage->lattice);
    hm_targets_free(&stage->surface);
    hm_array_free(&stage->is_seen);
}

hm_status hm_stage_scan(const hm_stage *stage, hm_scanner *scanner, hm_pool *pool, const hm_pose *pose, uint64_t seed,
                        hm_error *error) {
    hm_pose in_scene = *pose;
    for (int axis = 0; axis < 3; axis++) {
        in_scene.position[axis] -= stage->origin[axis];
    }
    HM_TRY(hm_scanner_scan(scanner, pool, stage->scene, &in_scene, seed, error));
    for (int axis = 0; axis < 3; axis++) {
        scanner->believed_pose.position[axis] += stage->origin[axis];
    }
    return HM_OK;
}

static double cast(const hm_stage *stage, const double from[3], const double way[3]) {
    float origin[3], direction[3];
    for (int axis = 0; axis < 3; axis++) {
        origin[axis] = (float)(from[axis] - stage->origin[axis]);
        direction[axis] = (float)way[axis];
    }
    return hm_scene_cast(stage->scene, origin, direction);
}

void hm_stage_settle(const hm_stage *stage, double position[3]) {
    const double down[3] = {0, 0, -1}, rise = cast(stage, stage->origin, down) - cast(stage, position, down);
    position[2] = isfinite(rise) && fabs(rise) < highest_step ? position[2] + rise : position[2];
}

bool hm_stage_is_blocked(const hm_stage *stage, const double position[3], double radius) {
    static const double step = 0.1, lowest = 0.2;
    const double height = fmin(cast(stage, position, (const double[3]){0, 0, -1}), 4);
    bool is_blocked = false;
    for (int level = 0; level * step <= height - lowest; level++) {
        for (int i = 0; i < FEELERS && !is_blocked; i++) {
            const double angle = 2 * HM_PI * i / FEELERS;
            is_blocked = cast(stage, (const double[3]){position[0], position[1], position[2] - level * step},
                              (const double[3]){cos(angle), sin(angle), 0}) < radius;
        }
    }
    return is_blocked;
}

hm_status hm_stage_reset(hm_stage *stage, const hm_twin *twin, hm_error *error) {
    if (!stage->lattice) {
        const hm_rules everywhere = hm_default_rules();
        HM_TRY(hm_map_new(1, &stage->lattice, error));
        stage->surface = (hm_targets){.map = stage->lattice, .base = hm_lattice_place(1, stage->origin).node};
        HM_TRY(hm_sample_twin(twin, stage->origin,
                              &(hm_sampling){&everywhere, false, SURFACE_POINTS, HM_FOR_SURFACE, NULL}, &stage->surface,
                              error));
    }
    if (stage->surface.exhausted || !hm_array_resize(&stage->is_seen, stage->surface.aims.count)) {
        return hm_fail_memory(error);
    }
    memset(stage->is_seen.items, 0, stage->is_seen.count * sizeof *stage->is_seen.items);
    return HM_OK;
}

double hm_stage_cover(hm_stage *stage, const hm_sensor *sensor, const double station[3]) {
    double seen = 0, all = 0;
    for (size_t i = 0; i < stage->is_seen.count; i++) {
        if (stage->surface.aims.items[i].facing == HM_FACES_NOWHERE) {
            continue;
        }
        double way[3];
        hm_target_point(&stage->surface, i, way);
        const double range = hm_distance(way, station);
        for (int axis = 0; axis < 3; axis++) {
            way[axis] = (way[axis] - station[axis]) / range;
        }
        const bool is_in_view = range >= sensor->min_range && range <= sensor->max_range &&
                                way[2] >= sin(sensor->min_elevation) && way[2] <= sin(sensor->max_elevation);
        stage->is_seen.items[i] = stage->is_seen.items[i] || (is_in_view && cast(stage, station, way) > range - 0.002);
        seen += stage->is_seen.items[i];
        all++;
    }
    return seen / fmax(all, 1);
}
