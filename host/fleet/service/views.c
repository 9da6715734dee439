// Keeps the list of views, and bounds its memory.
#include "host/fleet/service/views.h"

#include <stdio.h>
#include <string.h>

#include "base/machine.h"
#include "host/fleet/state/robots.h"

enum {
    MOST_VIEWS_OF_ROBOT = 16,
    MOST_VIEWS = MOST_VIEWS_OF_ROBOT * HM_MAX_FLEET,
    MOST_POINTS_OF_VIEW = 1 << 21,
    MOST_POINTS = 1 << 24
};

void hm_kept_views_free(hm_kept_views *views) {
    for (size_t i = 0; i < views->count; i++) {
        hm_array_free(&views->items[i].points);
    }
    hm_array_free(views);
}

void hm_kept_views_drop(hm_kept_views *views, const char *robot) {
    size_t kept = 0;
    for (size_t i = 0; i < views->count; i++) {
        hm_kept_view view = views->items[i];
        if (hm_seconds() > view.until || (robot && strcmp(robot, view.robot) == 0)) {
            hm_array_free(&view.points);
        } else {
            views->items[kept++] = view;
        }
    }
    views->count = kept;
}

size_t hm_kept_views_count(const hm_kept_views *views, const char *robot) {
    size_t count = 0;
    for (size_t i = 0; i < views->count; i++) {
        count += strcmp(views->items[i].robot, robot) == 0;
    }
    return count;
}

static size_t count_points(const hm_kept_views *views) {
    size_t count = 0;
    for (size_t i = 0; i < views->count; i++) {
        count += views->items[i].points.count / 3;
    }
    return count;
}

static void pack_points(const hm_points *points, float *xyz) {
    for (size_t i = 0; i < points->count; i++) {
        const char *record = (const char *)points->data + i * points->step;
        for (size_t axis = 0; axis < 3; axis++) {
            memcpy(&xyz[3 * i + axis], record + points->offsets[axis], sizeof(float));
        }
    }
}

hm_status hm_kept_views_add(hm_kept_views *views, const hm_wire_scan *view, bool is_first, hm_error *error) {
    if (view->points.count > MOST_POINTS_OF_VIEW) {
        return hm_fail(error, HM_ERROR_LIMIT, "the view has %zu points, and the limit is %d", view->points.count,
                       MOST_POINTS_OF_VIEW);
    }

    hm_kept_views_drop(views, is_first ? view->robot : NULL);
    if (count_points(views) + view->points.count > MOST_POINTS || views->count >= MOST_VIEWS) {
        return hm_fail(error, HM_ERROR_BUSY, "the server holds as many views as it can; try again soon");
    }
    if (hm_kept_views_count(views, view->robot) == MOST_VIEWS_OF_ROBOT) {
        return hm_fail(error, HM_ERROR_LIMIT, "a robot may have %d views; begin anew with \"first\": true",
                       MOST_VIEWS_OF_ROBOT);
    }

    hm_kept_view kept = {.hall_from_sensor = view->hall_from_sensor, .until = hm_seconds() + HM_VIEW_SECONDS};
    snprintf(kept.robot, sizeof kept.robot, "%s", view->robot);
    if (!hm_array_resize(&kept.points, 3 * view->points.count) || !hm_array_push(views, kept)) {
        hm_array_free(&kept.points);
        return hm_fail_memory(error);
    }
    pack_points(&view->points, kept.points.items);
    return HM_OK;
}
