// Opens and closes the service: its model, its data folder, its map and its socket.
#include <sys/eventfd.h>
#include <unistd.h>

#include "host/exchange/exchange.h"
#include "host/service/state.h"

static hm_status open_model(hm_service *service, double resolution, hm_error *error) {
    const hm_exchange_options options = hm_default_exchange_options(resolution, service->options.warnings);
    hm_map_destroy(service->model);
    service->model = NULL;
    return hm_map_open(service->reader.context, service->options.model_path, &options, &service->model, error);
}

static hm_status open_map(hm_service *service, hm_error *error) {
    const hm_service_options *options = &service->options;
    HM_TRY(hm_store_load(&service->store, service->writer.context, &service->writer.map, error));
    const hm_map *stored = service->writer.map, *settled = stored ? stored : service->model;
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
    if (service->model && service->model->resolution != resolution) {
        HM_TRY(open_model(service, resolution, error)); // a twin takes any resolution
    }
    if (service->model && service->model->resolution != resolution) {
        return hm_fail_input(error,
                             "%s: the model has a resolution of %g m and the map of %g m; build both with the same one",
                             options->model_path, service->model->resolution, resolution);
    }
    if (!stored) {
        HM_TRY(hm_map_new(resolution, &service->writer.map, error));
    }
    return hm_map_new(resolution, &service->reader.map, error);
}

static hm_status recover(hm_service *service, hm_error *error) {
    HM_TRY(open_map(service, error));
    hm_map *map = service->writer.map;
    const uint64_t saved_scans = map->history.scans;
    HM_TRY(hm_store_replay(&service->store, saved_scans, hm_service_replay_scan, service, &service->options.warnings,
                           error));
    // The first checkpoint fixes the folder's resolution. One after a replay only saves time at the next start, so a
    // full disk must not keep the server from answering.
    if (saved_scans == 0 && map->history.scans == 0) {
        return hm_store_checkpoint(&service->store, service->writer.context, map, true, error);
    }
    hm_error cause;
    if (map->history.scans != saved_scans &&
        hm_store_checkpoint(&service->store, service->writer.context, map, true, &cause) != HM_OK) {
        hm_warn(&service->options.warnings, "%s", cause.message);
    }
    return HM_OK;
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
        HM_TRY(open_model(service, options->resolution, error));
    }
    // Binding comes before the data folder, so that a mistake in it leaves no new folder behind.
    HM_TRY(hm_listener_open(options->endpoint, &service->listener, error));
    HM_TRY(hm_store_open(&service->store, options->data_folder, options->journal_bytes, error));
    HM_TRY(recover(service, error));
    service->outbox_signal = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    return service->outbox_signal < 0 ? hm_fail_system(error, "cannot make an event file") : HM_OK;
}

hm_status hm_service_open(const hm_service_options *options, hm_service **service, hm_error *error) {
    hm_service *opened = calloc(1, sizeof *opened);
    if (!opened) {
        return hm_fail_memory(error);
    }
    opened->options = *options;
    opened->outbox_signal = opened->store.lock = opened->store.journal.file = -1;
    pthread_mutex_init(&opened->map_lock, NULL);
    hm_queue_init(&opened->writer.inbox);
    hm_queue_init(&opened->reader.inbox);
    hm_queue_init(&opened->outbox);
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
    clear_desk(&service->writer);
    clear_desk(&service->reader);
    hm_queue_free(&service->outbox);
    hm_listener_close(service->listener);
    hm_store_close(&service->store);
    hm_map_destroy(service->model);
    if (service->outbox_signal >= 0) {
        close(service->outbox_signal);
    }
    pthread_mutex_destroy(&service->map_lock);
    free(service);
}

const char *hm_service_endpoint(const hm_service *service) {
    return hm_listener_endpoint(service->listener);
}

const hm_map *hm_service_map(const hm_service *service) {
    return service->writer.map;
}
