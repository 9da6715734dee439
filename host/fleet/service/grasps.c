// Grasps from the views that a robot has sent. Views are the reader's, and are neither mapped nor journalled.
#include "base/machine.h"
#include "base/number.h"
#include "host/analysis/grasp/grasping.h"
#include "host/fleet/service/state.h"
#include "ipc/wire.h"

enum { MOST_OWN_VIEWS = 16, MOST_VIEW_POINTS = 1 << 21, MOST_KEPT_POINTS = 1 << 24 };

static const double view_seconds = 120;

// Those that are too old, and the robot's, unless that is null. Returns the points that are left.
static size_t drop_views(hm_service *service, const char *robot) {
    size_t kept = 0, points = 0;
    for (size_t i = 0; i < service->views.count; i++) {
        hm_kept_view view = service->views.items[i];
        if (hm_seconds() > view.until || (robot && strcmp(robot, view.robot) == 0)) {
            hm_array_free(&view.points);
        } else {
            service->views.items[kept++] = view;
            points += view.points.count / 3;
        }
    }
    service->views.count = kept;
    return points;
}

void hm_service_free_views(hm_service *service) {
    for (size_t i = 0; i < service->views.count; i++) {
        hm_array_free(&service->views.items[i].points);
    }
    hm_array_free(&service->views);
}

static size_t count_views(const hm_service *service, const char *robot) {
    size_t count = 0;
    for (size_t i = 0; i < service->views.count; i++) {
        count += strcmp(service->views.items[i].robot, robot) == 0;
    }
    return count;
}

hm_status hm_service_take_view(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    hm_wire_scan scan;
    size_t size = 0;
    bool is_first = false;
    const void *payload = hm_message_frame(job->message, 1, &size);
    HM_TRY(hm_json_add_number(job->request, "seq", 0) ? HM_OK : hm_fail_memory(error));
    HM_TRY(hm_wire_read_scan(job->request, payload, size, &scan, error));
    HM_TRY(hm_json_optional_flag(job->request, "first", &is_first, error));
    if (scan.points.count > MOST_VIEW_POINTS) {
        return hm_fail(error, HM_ERROR_LIMIT, "the view has %zu points, and the limit is %d", scan.points.count,
                       MOST_VIEW_POINTS);
    }
    if (drop_views(service, is_first ? scan.robot : NULL) + scan.points.count > MOST_KEPT_POINTS ||
        service->views.count >= (size_t)MOST_OWN_VIEWS * HM_MAX_FLEET) {
        return hm_fail(error, HM_ERROR_BUSY, "the server holds as many views as it can; try again soon");
    }
    if (count_views(service, scan.robot) == MOST_OWN_VIEWS) {
        return hm_fail(error, HM_ERROR_LIMIT, "a robot may have %d views; begin anew with \"first\": true",
                       MOST_OWN_VIEWS);
    }
    hm_kept_view view = {.pose = scan.hall_from_sensor, .until = hm_seconds() + view_seconds};
    memcpy(view.robot, scan.robot, strlen(scan.robot) + 1);
    if (!hm_array_resize(&view.points, 3 * scan.points.count) || !hm_array_push(&service->views, view)) {
        hm_array_free(&view.points);
        return hm_fail_memory(error);
    }
    for (size_t i = 0; i < view.points.count; i++) {
        memcpy(&view.points.items[i], (const char *)payload + i / 3 * scan.points.step + scan.points.offsets[i % 3],
               sizeof(float));
    }
    return hm_json_add_number(answer, "views", (double)count_views(service, scan.robot)) ? HM_OK
                                                                                         : hm_fail_memory(error);
}

static hm_status read_place(hm_service *service, const cJSON *request, hm_clutter *clutter, hm_error *error) {
    if (!hm_json_member(request, "finding")) {
        clutter->has_box = hm_json_member(request, "box");
        HM_TRY_AT(clutter->has_box ? hm_json_box(hm_json_member(request, "box"), &clutter->box, error) : HM_OK, error,
                  "\"box\"");
        return HM_OK;
    }
    uint64_t id = 0;
    HM_TRY(hm_json_whole(request, "finding", 0, HM_MAX_WHOLE, &id, error));
    pthread_mutex_lock(&service->map_lock);
    for (size_t i = 0; i < service->watch.findings.count; i++) {
        const hm_finding *finding = &service->watch.findings.items[i];
        if (finding->id == id && hm_is_open(finding) && finding->kind == HM_IS_EXCEEDING) {
            clutter->has_box = true;
            clutter->box = finding->bounds;
        }
    }
    pthread_mutex_unlock(&service->map_lock);
    return clutter->has_box ? HM_OK
                            : hm_fail_input(error, "there is no open exceeding finding %llu", (unsigned long long)id);
}

static hm_status grasp(hm_service *service, const cJSON *request, hm_grasping *job, hm_error *error) {
    const char *robot = NULL;
    double count = (double)job->count;
    int support = 0;
    HM_TRY(hm_json_text(request, "robot", HM_MAX_WIRE_NAME_BYTES, &robot, error));
    HM_TRY_AT(hm_gripper_read(hm_json_member(request, "gripper"), &job->gripper, error), error, "\"gripper\"");
    HM_TRY(hm_json_optional_number(request, "count", 1, HM_MAX_GRASPS, &count, error));
    HM_TRY(hm_json_optional_number(request, "radius", 0.001, 0.2, &job->radius, error));
    HM_TRY(hm_json_optional_choice(request, "support", (const char *const[]){"auto", "none"}, 2, &support, error));
    HM_TRY(read_place(service, request, &job->clutter, error));
    job->count = (size_t)count, job->has_support = support == 0;
    job->clutter.is_upright = true;
    drop_views(service, NULL);
    if (count_views(service, robot) == 0) {
        return hm_fail_input(error, "\"%s\" has sent no \"view\" in the last %g s", robot, view_seconds);
    }
    for (const hm_kept_view *view = service->views.items; view < hm_array_end(&service->views); view++) {
        const hm_points points = hm_packed_points(view->points.items, view->points.count / 3);
        HM_TRY(strcmp(view->robot, robot) == 0 ? hm_clutter_add_view(&job->clutter, &points, &view->pose, error)
                                               : HM_OK);
    }
    return hm_find_grasps(service->reader.context, job, error);
}

hm_status hm_service_answer_grasp(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    hm_grasping grasping = hm_default_grasping();
    hm_status status = grasp(service, job->request, &grasping, error);
    status = status == HM_OK && !hm_grasping_add_json(&grasping, answer) ? hm_fail_memory(error) : status;
    hm_grasping_free(&grasping);
    return status;
}
