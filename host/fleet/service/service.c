// Opens and closes the service: its model, its data folder and its map.
#include "host/core/map/resample.h"
#include "host/fleet/service/state.h"

static hm_status open_model(hm_service *service, double resolution, hm_error *error) {
    const hm_exchange_options options = hm_default_exchange_options(resolution, service->options.warnings);
    hm_model_free(&service->watch.model);
    return hm_model_open(service->writer.context, service->options.model_path, &options, &service->watch.model, error);
}

static hm_status fit_model(hm_service *service, double resolution, hm_error *error) {
    const hm_model *model = &service->watch.model;
    const char *path = service->options.model_path;
    if (model->map && model->names.count > 0 && model->map->resolution != resolution) {
        HM_TRY(open_model(service, resolution, error)); // a twin takes any resolution
    }
    HM_TRY_AT(model->map ? hm_resampling_check(model->map->resolution, resolution, error) : HM_OK, error, "%s", path);
    HM_TRY_AT(model->world ? hm_judge_check(model->world, resolution, error) : HM_OK, error, "%s", path);
    return HM_OK;
}

static hm_status open_map(hm_service *service, hm_error *error) {
    const hm_service_options *options = &service->options;
    HM_TRY(hm_store_load(&service->store, service->writer.context, &service->writer.map, error));
    const hm_map *stored = service->writer.map, *settled = stored ? stored : service->watch.model.map;
    double resolution = options->resolution > 0 ? options->resolution : HM_DEFAULT_RESOLUTION;
    if (settled && options->resolution <= 0) {
        resolution = settled->resolution;
    }
    if (stored && stored->resolution != resolution) {
        return hm_fail_input(
            error,
            "%s: its map has a resolution of %g m, not %g; leave the resolution out, or choose another data folder",
            options->data_folder, stored->resolution, resolution);
    }
    HM_TRY(fit_model(service, resolution, error));
    if (!stored) {
        HM_TRY(hm_map_new(resolution, &service->writer.map, error));
    }
    if (stored && !stored->watch && stored->history.scans > 0 && stored->history.last_sensor.kind == HM_SENSOR_TRIPOD &&
        !stored->tripod) {
        // A survey that was mapped offline is what the tripod has covered.
        HM_TRY(hm_map_new(resolution, &service->writer.map->tripod, error));
        HM_TRY(hm_map_merge(service->writer.context, stored->tripod, stored, error));
        hm_surface_points_free(&stored->tripod->points);
    }
    return hm_map_new(resolution, &service->reader.map, error);
}

static hm_status open_watch(hm_service *service, bool *has_new_model, hm_error *error) {
    hm_hall_state *watch = &service->watch;
    watch->context = service->writer.context;
    watch->map = service->writer.map;
    watch->folder = service->options.data_folder;
    HM_TRY_AT(hm_hall_state_restore(watch, has_new_model, error), error, "%s", service->options.data_folder);
    if (*has_new_model) {
        hm_path name;
        HM_TRY(hm_service_save(service, &service->writer, "before-new-model", NULL, &name, error));
        hm_warn(&service->options.warnings,
                "%s is not the model of the last start, so it replaces that and its edits; %s keeps them",
                service->options.model_path, name.text);
    }
    return HM_OK;
}

static hm_status recover(hm_service *service, hm_error *error) {
    bool has_new_model = false;
    HM_TRY(open_map(service, error));
    hm_hall_state *watch = &service->watch;
    hm_map *map = service->writer.map;
    const uint64_t saved = hm_history_records(&map->history);
    const bool is_new = !map->watch;
    HM_TRY(open_watch(service, &has_new_model, error));
    HM_TRY(hm_store_replay(&service->store, saved, hm_service_replay, service, &service->options.warnings, error));
    hm_service_leave_version1(service);

    const uint64_t version = watch->version;
    HM_TRY(hm_hall_state_adopt_flags(watch, service->options.rules, error));
    if (has_new_model || watch->version != version) {
        HM_TRY(hm_hall_state_review(watch, "edited", hm_hall_state_last_time(watch), error));
    }
    char *before = map->watch;
    map->watch = NULL;
    hm_status status = hm_hall_state_store(watch, map, error);
    const bool is_unchanged =
        status == HM_OK && before && strcmp(before, map->watch) == 0 && hm_history_records(&map->history) == saved;
    free(before);
    if (status != HM_OK || is_unchanged) {
        return status;
    }
    // The first checkpoint fixes the folder's resolution. A later one only saves time at the next start, so a full disk
    // must not keep the server from answering.
    status = hm_store_checkpoint(&service->store, watch->context, map, true, error);
    if (status != HM_OK && !is_new) {
        hm_warn(&service->options.warnings, "%s", error->message);
    }
    return is_new ? status : HM_OK;
}

static hm_status start(hm_service *service, hm_error *error) {
    const hm_service_options *options = &service->options;
    HM_TRY(hm_context_new(&options->context, &service->writer.context, error));
    // The reason for the CPU is given once.
    hm_context_options for_reader = options->context;
    const char *cpu_reason = hm_context_cpu_reason(service->writer.context);
    if (cpu_reason) {
        hm_warn(&options->notes, "running on the CPU: %s", cpu_reason);
        for_reader.backend = HM_BACKEND_CPU;
    }
    HM_TRY(hm_context_new(&for_reader, &service->reader.context, error));
    if (options->model_path) {
        HM_TRY(open_model(service, options->resolution > 0 ? options->resolution : HM_DEFAULT_RESOLUTION, error));
    }
    HM_TRY(hm_store_open(&service->store, options->data_folder, options->journal_bytes, error));
    service->store.syncs = options->syncs;
    service->store.keeps_journal = options->keeps_journal;
    return recover(service, error);
}

hm_status hm_service_open(const hm_service_options *options, hm_outbox *outbox, hm_service **service, hm_error *error) {
    hm_service *opened = calloc(1, sizeof *opened);
    if (!opened) {
        return hm_fail_memory(error);
    }
    opened->options = *options;
    opened->outbox = outbox;
    opened->store.lock = opened->store.journal.file = -1;
    pthread_mutex_init(&opened->map_lock, NULL);
    hm_queue_init(&opened->writer.inbox);
    hm_queue_init(&opened->reader.inbox);
    const hm_status status = start(opened, error);
    if (status != HM_OK) {
        hm_service_close(opened);
        return status;
    }
    *service = opened;
    return HM_OK;
}

static void clear_desk(hm_desk *desk) {
    hm_queue_free(&desk->inbox);
    hm_map_destroy(desk->map);
    hm_context_destroy(desk->context);
}

void hm_service_close(hm_service *service) {
    if (!service) {
        return;
    }
    hm_estimate_free(&service->estimate);
    hm_array_free(&service->offers);
    hm_service_free_views(service);
    hm_hall_state_free(&service->watch);
    clear_desk(&service->writer);
    clear_desk(&service->reader);
    hm_service_drop_pieces(service, true);
    hm_array_free(&service->assemblies);
    hm_store_close(&service->store);
    pthread_mutex_destroy(&service->map_lock);
    free(service);
}

const hm_map *hm_service_map(const hm_service *service) {
    return service->writer.map;
}
