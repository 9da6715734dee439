// Reads the requests about views and grasps.
#include "host/fleet/service/grasps.h"

#include <inttypes.h>

#include "base/number.h"
#include "host/analysis/grasp/grasping.h"
#include "host/fleet/service/service_state.h"

// The limits of a request's `radius`, in metres.
static const double least_radius = 0.001, most_radius = 0.2;

hm_status hm_run_view(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    // A view is sent like a scan, but has no number.
    const hm_span points = hm_job_points(job);
    hm_wire_scan view;
    bool is_first = false;
    HM_TRY_ALLOC(hm_json_add_number(job->request, "seq", 0), error);
    HM_TRY(hm_wire_read_scan(job->request, points.data, points.size, &view, error));
    HM_TRY(hm_json_optional_flag(job->request, "first", &is_first, error));

    HM_TRY(hm_kept_views_add(&service->views, &view, is_first, error));
    HM_TRY_ALLOC(hm_json_add_number(answer, "views", (double)hm_kept_views_count(&service->views, view.robot)), error);
    return HM_OK;
}

static hm_status copy_finding_bounds(hm_service *service, uint64_t id, hm_box *box, hm_error *error) {
    pthread_mutex_lock(&service->hall_lock);
    const hm_finding *finding = hm_findings_find(&service->hall.findings, id);
    const bool is_graspable = finding && hm_is_open(finding) && finding->kind == HM_IS_EXCEEDING;
    if (is_graspable) {
        *box = finding->bounds;
    }
    pthread_mutex_unlock(&service->hall_lock);

    if (!is_graspable) {
        return hm_fail_input(error, "there is no open exceeding finding %" PRIu64, id);
    }
    return HM_OK;
}

static hm_status read_search_box(hm_service *service, const cJSON *request, hm_clutter *clutter, hm_error *error) {
    if (hm_json_member(request, "finding")) {
        uint64_t id = 0;
        HM_TRY(hm_json_whole(request, "finding", 0, HM_MAX_WHOLE, &id, error));
        HM_TRY(copy_finding_bounds(service, id, &clutter->box, error));
        clutter->has_box = true;
    } else if (hm_json_member(request, "box")) {
        HM_TRY_AT(hm_json_box(hm_json_member(request, "box"), &clutter->box, error), error, "\"box\"");
        clutter->has_box = true;
    }
    return HM_OK;
}

static hm_status read_settings(const cJSON *request, hm_grasping *grasping, hm_error *error) {
    enum { SUPPORT_AUTO, SUPPORT_NONE, SUPPORT_CHOICES };
    static const char *const support_names[SUPPORT_CHOICES] = {"auto", "none"};
    double count = (double)grasping->count;
    int support = SUPPORT_AUTO;
    HM_TRY_AT(hm_gripper_read(hm_json_member(request, "gripper"), &grasping->gripper, error), error, "\"gripper\"");
    HM_TRY(hm_json_optional_number(request, "count", 1, HM_MAX_GRASPS, &count, error));
    HM_TRY(hm_json_optional_number(request, "radius", least_radius, most_radius, &grasping->radius, error));
    HM_TRY(hm_json_optional_choice(request, "support", support_names, SUPPORT_CHOICES, &support, error));

    grasping->count = (size_t)count;
    grasping->has_support = support == SUPPORT_AUTO;
    grasping->clutter.is_upright = true;
    return HM_OK;
}

static hm_status add_views(hm_kept_views *views, const char *robot, hm_clutter *clutter, hm_error *error) {
    hm_kept_views_drop(views, NULL);
    if (hm_kept_views_count(views, robot) == 0) {
        return hm_fail_input(error, "\"%s\" has sent no \"view\" in the last %g s", robot, HM_VIEW_SECONDS);
    }

    for (size_t i = 0; i < views->count; i++) {
        const hm_kept_view *view = &views->items[i];
        if (strcmp(view->robot, robot) == 0) {
            const hm_points points = hm_packed_points(view->points.items, view->points.count / 3);
            HM_TRY(hm_clutter_add_view(clutter, &points, &view->hall_from_sensor, error));
        }
    }
    return HM_OK;
}

static hm_status find_grasps(hm_service *service, const cJSON *request, hm_grasping *grasping, cJSON *answer,
                             hm_error *error) {
    const char *robot = NULL;
    HM_TRY(hm_json_text(request, "robot", HM_MAX_WIRE_NAME_BYTES, &robot, error));
    HM_TRY(read_settings(request, grasping, error));
    HM_TRY(read_search_box(service, request, &grasping->clutter, error));

    HM_TRY(add_views(&service->views, robot, &grasping->clutter, error));
    HM_TRY(hm_find_grasps(service->reader.context, grasping, error));
    HM_TRY_ALLOC(hm_grasping_add_json(grasping, answer), error);
    return HM_OK;
}

hm_status hm_run_grasp(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    hm_grasping grasping = hm_default_grasping();
    const hm_status status = find_grasps(service, job->request, &grasping, answer, error);
    hm_grasping_free(&grasping);
    return status;
}
