// Opens and closes a service.
#include "host/fleet/service/service.h"

#include "host/fleet/service/recovery.h"
#include "host/fleet/service/screen.h"
#include "host/fleet/service/service_state.h"

static hm_status open_contexts(hm_service *service, hm_error *error) {
    const hm_service_options *options = &service->options;
    HM_TRY(hm_context_new(&options->context, &service->writer.context, error));

    // Where the writer has fallen back to the CPU, the reader does not try again, so the reason is given once.
    hm_context_options for_reader = options->context;
    const char *cpu_reason = hm_context_cpu_reason(service->writer.context);
    if (cpu_reason) {
        hm_warn(&options->notes, "running on the CPU: %s", cpu_reason);
        for_reader.backend = HM_BACKEND_CPU;
    }
    return hm_context_new(&for_reader, &service->reader.context, error);
}

hm_status hm_service_open(const hm_service_options *options, hm_outbox *outbox, hm_service **service, hm_error *error) {
    hm_service *opened = calloc(1, sizeof *opened);
    HM_TRY_ALLOC(opened, error);
    opened->options = *options;
    opened->outbox = outbox;
    opened->store = hm_closed_store();
    pthread_mutex_init(&opened->hall_lock, NULL);
    hm_contacts_init(&opened->contacts);
    hm_queue_init(&opened->writer.inbox);
    hm_queue_init(&opened->reader.inbox);

    hm_status status = open_contexts(opened, error);
    if (status == HM_OK) {
        status = hm_service_recover(opened, error);
    }
    if (status != HM_OK) {
        hm_service_close(opened);
        return status;
    }

    *service = opened;
    return HM_OK;
}

void hm_service_close(hm_service *service) {
    if (!service) {
        return;
    }

    hm_estimate_free(&service->estimate);
    hm_array_free(&service->offers);
    hm_kept_views_free(&service->views);
    hm_attachments_free(&service->reader_state);
    hm_screen_destroy(service->screen);
    hm_assemblies_free(&service->assemblies);
    hm_hall_state_free(&service->hall);

    hm_worker_free(&service->writer);
    hm_worker_free(&service->reader);
    hm_store_close(&service->store);
    hm_contacts_free(&service->contacts);
    pthread_mutex_destroy(&service->hall_lock);
    free(service);
}

const hm_map *hm_service_map(const hm_service *service) {
    return service->writer.map;
}
