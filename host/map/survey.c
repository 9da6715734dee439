// Pairs scans with poses.
#include "host/map/survey.h"

#include "formats/poses.h"

typedef struct scan_tour {
    const hm_survey *survey;
    hm_survey_visitor *visit;
    void *user;
    hm_poses poses;
    size_t scans;
} scan_tour;

static hm_status miscounted(const scan_tour *tour, const char *qualifier, size_t scans, hm_error *error) {
    return hm_fail_input(error, "%s: it has %zu pose%s for %s%zu scan%s; give one for each scan, in the scans' order",
                         tour->survey->poses_path, tour->poses.count, tour->poses.count == 1 ? "" : "s", qualifier,
                         scans, scans == 1 ? "" : "s");
}

static hm_status visit_scans(scan_tour *tour, const char *path, hm_cloud *cloud, hm_error *error) {
    const hm_survey *survey = tour->survey;
    for (;; tour->scans++) {
        hm_cloud_scan stored;
        HM_TRY(hm_cloud_next_scan(cloud, &stored, error));
        if (!stored.found) {
            return HM_OK;
        }
        if (survey->poses_path && tour->scans == tour->poses.count) {
            return miscounted(tour, "at least ", tour->scans + 1, error);
        }
        const hm_pose pose = survey->poses_path ? tour->poses.items[tour->scans] : stored.pose;
        const hm_survey_scan scan = {path, cloud, stored.has_pose || survey->poses_path, pose,
                                     survey->points_in_hall ? hm_pose_identity() : pose};
        HM_TRY(tour->visit(tour->user, &scan, error));
    }
}

static hm_status visit_files(scan_tour *tour, hm_error *error) {
    const hm_survey *survey = tour->survey;
    if (survey->poses_path) {
        HM_TRY(hm_poses_read(survey->poses_path, &tour->poses, error));
        if (tour->poses.count < survey->path_count) {
            return miscounted(tour, "", survey->path_count, error);
        }
    }
    for (size_t i = 0; i < survey->path_count; i++) {
        hm_cloud *cloud = NULL;
        HM_TRY(hm_cloud_open(survey->paths[i], &cloud, error));
        const hm_status status = visit_scans(tour, survey->paths[i], cloud, error);
        hm_cloud_close(cloud);
        HM_TRY(status);
        if (survey->progress) {
            survey->progress(i + 1, survey->path_count);
        }
    }
    return survey->poses_path && tour->scans != tour->poses.count ? miscounted(tour, "", tour->scans, error) : HM_OK;
}

hm_status hm_survey_visit(const hm_survey *survey, hm_survey_visitor *visit, void *user, hm_error *error) {
    scan_tour whole = {.survey = survey, .visit = visit, .user = user};
    const hm_status status = visit_files(&whole, error);
    hm_array_free(&whole.poses);
    return status;
}

typedef struct point_tour {
    hm_point_visitor *visit;
    void *user;
    uint64_t scans;
} point_tour;

static hm_status visit_points(void *user, const hm_survey_scan *scan, hm_error *error) {
    point_tour *tour = user;
    tour->scans++;
    hm_cloud_batch batch;
    do {
        HM_TRY(hm_cloud_read(scan->cloud, &batch, error));
        for (size_t i = 0; i < batch.count; i++) {
            double stored[3], point[3];
            hm_cloud_batch_point(&batch, i, stored);
            hm_pose_apply(&scan->hall_from_points, stored, point);
            HM_TRY(tour->visit(tour->user, point, hm_is_valid_point(stored) && hm_is_finite(point), error));
        }
    } while (batch.count > 0);
    return HM_OK;
}

hm_status hm_survey_visit_points(const hm_survey *survey, hm_point_visitor *visit, void *user, uint64_t *scans,
                                 hm_error *error) {
    point_tour tour = {visit, user, 0};
    HM_TRY(hm_survey_visit(survey, visit_points, &tour, error));
    *scans = tour.scans;
    return HM_OK;
}
