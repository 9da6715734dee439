// The changes that concern several parts of a hall's state at once.
#include "host/fleet/state/hall_state.h"

#include <stdio.h>

#include "formats/io/output.h"
#include "host/core/map/resample.h"
#include "host/fleet/state/tracking.h"

// Judging a world model takes long enough that each robot's scans are tracked only once in this many seconds.
static const double world_interval = 0.5;

void hm_hall_state_free(hm_hall_state *hall) {
    hm_hall_model_free(&hall->model);
    hm_findings_free(&hall->findings);
    hm_array_free(&hall->robots);
    hm_missions_free(&hall->missions);
    hm_map_destroy(hall->tripod_map);
    hm_reservations_free(&hall->traffic.routes);
    cJSON_Delete(hall->traffic.roadmap);
    hm_event_log_free(&hall->events);
    cJSON_Delete(hall->last_start.flags);
    *hall = (hm_hall_state){0};
}

hm_status hm_hall_state_place_robot(hm_hall_state *hall, const char *name, const double position[3], double time,
                                    hm_error *error) {
    HM_TRY_ALLOC(hm_robots_place(&hall->robots, name, position, time), error);

    hm_mission *mission = hm_missions_find(&hall->missions, name);
    if (mission) {
        HM_TRY_ALLOC(hm_mission_follow(mission, position), error);
    }
    return HM_OK;
}

static hm_tracker tracker_for(hm_hall_state *hall, double time) {
    return (hm_tracker){.context = hall->context,
                        .model = &hall->model,
                        .findings = &hall->findings,
                        .robots = &hall->robots,
                        .events = &hall->events,
                        .time = time,
                        .has_one_clock = hall->has_one_clock};
}

hm_status hm_hall_state_track_scan(hm_hall_state *hall, const hm_insertion *insertion, const char *robot, double time,
                                   hm_error *error) {
    HM_TRY(hm_hall_state_place_robot(hall, robot, insertion->hall_from_sensor.position, time, error));

    hm_robot *sender = hm_robots_find(&hall->robots, robot);
    const double interval = fmin(world_interval, hall->model.rules.confirm_seconds);
    if (hall->model.reference.world && fabs(time - sender->tracked_time) < interval) {
        return HM_OK;
    }

    sender->tracked_time = time;
    hm_tracker tracker = tracker_for(hall, time);
    return hm_track_scan(&tracker, insertion, robot, error);
}

hm_status hm_hall_state_track_edit(hm_hall_state *hall, const char *reason, double time, hm_error *error) {
    hm_tracker tracker = tracker_for(hall, time);
    return hm_track_edit(&tracker, reason, error);
}

hm_status hm_hall_state_add_tripod_scan(hm_hall_state *hall, const hm_insertion *applied, const hm_points *points,
                                        hm_error *error) {
    if (!hall->tripod_map) {
        HM_TRY(hm_map_new(hall->map->resolution, &hall->tripod_map, error));
    }

    hm_insertion again;
    HM_TRY(hm_insertion_begin(&again, applied->context, hall->tripod_map, &applied->sensor, &applied->hall_from_sensor,
                              error));
    again.follows_version1 = applied->follows_version1;
    again.filter = applied->filter;
    HM_TRY(hm_insertion_finish(&again, points, error));
    hm_surface_points_free(&hall->tripod_map->points); // no move is measured on this map

    hm_missions_note_scan(&hall->missions, applied->hall_from_sensor.position);
    return HM_OK;
}

hm_status hm_hall_state_load_model(const hm_hall_state *hall, const char *file, hm_map **map, hm_error *error) {
    hm_path path;
    hm_map *loaded = NULL;
    HM_TRY(hm_path_format(&path, error, "%s/%s", hall->folder, file));
    HM_TRY(hm_map_load(hall->context, path.text, &loaded, error));

    const hm_status status = hm_resampling_check(loaded->resolution, hall->map->resolution, error);
    if (status != HM_OK) {
        hm_map_destroy(loaded);
        return status;
    }
    *map = loaded;
    return HM_OK;
}

void hm_hall_state_adopt_model(hm_hall_state *hall, const char *file, hm_map *map) {
    hm_hall_model_replace_map(&hall->model, map);
    snprintf(hall->last_start.adopted_file, sizeof hall->last_start.adopted_file, "%s", file);
    hall->last_start.is_adopted_since_flags = true;
}
