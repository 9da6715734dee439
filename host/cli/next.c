// hallmap next
#include "host/analysis/plan/next.h"
#include "formats/text/poses.h"
#include "host/analysis/plan/estimate.h"
#include "host/cli/command.h"
#include "host/cli/print.h"

typedef struct asking {
    hm_planning planning;
    hm_point_list pending;
    hm_estimate estimate;
    hm_stations stations;
} asking;

static hm_status read_pending(const char *path, hm_point_list *pending, hm_error *error) {
    hm_poses poses = {0};
    hm_status status = hm_poses_read(path, &poses, error);
    for (size_t i = 0; i < poses.count && status == HM_OK; i++) {
        const double *at = poses.items[i].position;
        status = hm_array_push(pending, ((hm_point){{at[0], at[1], at[2]}})) ? HM_OK : hm_fail_memory(error);
    }
    hm_array_free(&poses);
    return status;
}

static hm_status find_static_model(hm_call *call, asking *job, const hm_map **scanned, hm_error *error) {
    const char *real_path = hm_text_of(call->settings, HM_SET_STATIC),
               *pending_path = hm_text_of(call->settings, HM_SET_SCANNED);
    const hm_exchange_options options = hm_exchange_options_from(call->settings);
    if ((real_path || pending_path) && !job->planning.has_sensor) {
        HM_TRY(hm_sensor_preset("blk360", &job->planning.sensor, error));
        job->planning.has_sensor = true;
    }
    const hm_sensor *sensor = job->planning.has_sensor ? &job->planning.sensor : &call->map->history.last_sensor;
    HM_TRY(real_path ? hm_map_open(call->context, real_path, &options, &call->model, error) : HM_OK);
    HM_TRY(pending_path ? read_pending(pending_path, &job->pending, error) : HM_OK);
    if (call->model && call->model->resolution != call->map->resolution) {
        return hm_fail_input(error, "%s: its resolution is %g m and the map's %g m; build both with the same one",
                             real_path, call->model->resolution, call->map->resolution);
    }
    const hm_map *own = sensor->kind == HM_SENSOR_TRIPOD ? call->map->tripod : NULL,
                 *real = call->model ? call->model : own;
    return real || pending_path ? hm_estimate_update(call->context, &job->estimate, call->map, real, &job->pending,
                                                     sensor, scanned, error)
                                : HM_OK;
}

static hm_status answer(hm_call *call, asking *job, hm_error *error) {
    const hm_value *from = &call->settings->values[HM_SET_FROM];
    HM_TRY(hm_planning_from(call, &job->planning, error));
    HM_TRY(hm_open_operand(call, 0, &call->map, error));
    hm_next_request request = {.planning = &job->planning,
                               .map = call->map,
                               .from = from->is_given ? from->numbers : NULL,
                               .count = hm_station_count_from(call->settings)};
    HM_TRY(find_static_model(call, job, &request.scanned, error));
    HM_TRY(hm_find_next(call->context, &request, &job->stations, error));
    return hm_stations_add_json(&job->stations, call->answer) ? HM_OK : hm_fail_memory(error);
}

static hm_status run(hm_call *call, hm_error *error) {
    asking job = {0};
    const hm_status status = answer(call, &job, error);
    hm_stations_free(&job.stations);
    hm_estimate_free(&job.estimate);
    hm_array_free(&job.pending);
    return status;
}

const hm_command hm_next_command = {"next",
                                    HM_FOR_NEXT,
                                    "MAP",
                                    1,
                                    1,
                                    "Offer the next scan positions",
                                    "hall.h5 --from 12,5.5,1.0 --sensor blk360",
                                    hm_check_station_count,
                                    run,
                                    hm_print_stations};
