// Opens the dynamic and the static model, and searches for the next stations.
#include "host/pipeline/planning/next_file.h"

#include "formats/text/poses.h"
#include "host/analysis/plan/estimate.h"
#include "host/analysis/plan/next.h"

typedef struct station_search {
    hm_context *context;
    const hm_next_file_options *options;
    hm_planning planning;
    hm_map *map, *static_map;
    hm_poses pending_poses;
    hm_point_list pending; // the positions of those poses
    hm_estimate estimate;
    hm_stations stations;
} station_search;

static hm_status read_pending(station_search *search, hm_error *error) {
    HM_TRY(hm_poses_read(search->options->pending_path, &search->pending_poses, error));
    for (size_t i = 0; i < search->pending_poses.count; i++) {
        const double *at = search->pending_poses.items[i].position;
        const hm_point position = {{at[0], at[1], at[2]}};
        HM_TRY_ALLOC(hm_array_push(&search->pending, position), error);
    }
    return HM_OK;
}

static hm_status open_files(station_search *search, hm_error *error) {
    const hm_next_file_options *options = search->options;
    HM_TRY(hm_map_open(search->context, options->map_path, &options->exchange, &search->map, error));
    if (options->static_path) {
        HM_TRY(hm_map_open(search->context, options->static_path, &options->exchange, &search->static_map, error));
    }
    if (options->pending_path) {
        HM_TRY(read_pending(search, error));
    }

    if (search->static_map && search->static_map->resolution != search->map->resolution) {
        return hm_fail_input(error, "%s: its resolution is %g m and the map's %g m; build both with the same one",
                             options->static_path, search->static_map->resolution, search->map->resolution);
    }
    return HM_OK;
}

// Gives what the scanner has covered or is about to. It leaves `scanned` alone where that is the map itself.
static hm_status find_static_model(station_search *search, const hm_map **scanned, hm_error *error) {
    const hm_planning *planning = &search->planning;
    const hm_sensor *sensor = planning->has_sensor ? &planning->sensor : &search->map->history.last_sensor;
    const hm_map *real_scans = search->static_map;
    if (!real_scans && sensor->kind == HM_SENSOR_TRIPOD) {
        real_scans = search->map->attachments.layer;
    }

    if (!real_scans && !search->options->pending_path) {
        return HM_OK;
    }
    return hm_estimate_update(search->context, &search->estimate, search->map, real_scans, &search->pending, sensor,
                              scanned, error);
}

static hm_status find_stations(station_search *search, cJSON *answer, hm_error *error) {
    const hm_next_file_options *options = search->options;
    if ((options->static_path || options->pending_path) && !search->planning.has_sensor) {
        HM_TRY(hm_sensor_preset("blk360", &search->planning.sensor, error));
        search->planning.has_sensor = true;
    }
    HM_TRY(open_files(search, error));

    hm_next_request request = {
        .planning = &search->planning, .map = search->map, .from = options->from, .count = options->count};
    HM_TRY(find_static_model(search, &request.scanned, error));
    HM_TRY(hm_find_next(search->context, &request, &search->stations, error));

    HM_TRY_ALLOC(hm_stations_add_json(&search->stations, answer), error);
    return HM_OK;
}

hm_status hm_next_from_file(hm_context *context, const hm_next_file_options *options, cJSON *answer, hm_error *error) {
    station_search search = {.context = context, .options = options, .planning = options->planning};
    const hm_status status = find_stations(&search, answer, error);

    hm_stations_free(&search.stations);
    hm_estimate_free(&search.estimate);
    hm_array_free(&search.pending);
    hm_array_free(&search.pending_poses);
    hm_map_destroy(search.map);
    hm_map_destroy(search.static_map);
    return status;
}
