// Pairs scans with poses.
#include "host/core/survey/survey.h"

#include "formats/text/poses.h"

typedef struct scan_tour {
    const hm_survey *survey;
    const hm_survey_visitor *visitor;
    hm_poses poses, transforms;
    hm_survey_place place;
} scan_tour;

static hm_status miscounted(const scan_tour *tour, const char *qualifier, size_t scans, hm_error *error) {
    return hm_fail_input(error, "%s: it has %zu pose%s for %s%zu scan%s; give one for each scan, in the scans' order",
                         tour->survey->poses_path, tour->poses.count, tour->poses.count == 1 ? "" : "s", qualifier,
                         scans, scans == 1 ? "" : "s");
}

// Passes over what could not be read, if the visitor allows it and the scans that follow can still find their poses.
static hm_status skip(scan_tour *tour, hm_status status, bool loses_count, hm_error *error) {
    const bool misplaces = loses_count && tour->survey->poses_path && tour->poses.count != tour->survey->path_count;
    if (!tour->visitor->skip || (status != HM_ERROR_INPUT && status != HM_ERROR_IO) || misplaces) {
        return status;
    }
    const hm_error cause = *error;
    tour->place.scan = loses_count && tour->survey->poses_path ? tour->place.file + 1 : tour->place.scan + 1;
    return tour->visitor->skip(tour->visitor->user, &cause, error);
}

static hm_survey_scan describe(const scan_tour *tour, hm_cloud *cloud, const hm_cloud_scan *stored) {
    const hm_survey *survey = tour->survey;
    const bool is_said = survey->points_in != HM_AS_THE_FILE_SAYS;
    hm_survey_scan scan = {.path = survey->paths[tour->place.file],
                           .place = tour->place,
                           .cloud = cloud,
                           .origin = stored->origin,
                           .points_in_hall = is_said ? survey->points_in == HM_IN_HALL_FRAME : stored->points_in_hall,
                           .hall_from_sensor = survey->poses_path ? tour->poses.items[tour->place.scan] : stored->pose};
    if (survey->poses_path || survey->points_in == HM_IN_SENSOR_FRAME) {
        scan.origin = HM_ORIGIN_KNOWN;
    } else if (scan.points_in_hall && scan.origin == HM_ORIGIN_ASSUMED) {
        scan.origin = HM_ORIGIN_NONE;
    }
    if (survey->has_mount && scan.origin != HM_ORIGIN_NONE) {
        scan.hall_from_sensor = hm_pose_multiply(&scan.hall_from_sensor, &survey->base_from_sensor);
    }
    scan.transform = tour->transforms.items;
    return scan;
}

static hm_status visit_scans(scan_tour *tour, hm_cloud *cloud, hm_error *error) {
    const hm_survey *survey = tour->survey;
    for (hm_survey_place *place = &tour->place;; place->scan_in_file++) {
        hm_cloud_scan stored;
        hm_status status = hm_cloud_next_scan(cloud, &stored, error);
        if (status != HM_OK || !stored.found) {
            return status == HM_OK ? HM_OK : skip(tour, status, true, error);
        }
        if (place->file == survey->start.file && place->scan_in_file < survey->start.scan_in_file) {
            continue;
        }
        if (survey->poses_path && place->scan >= tour->poses.count) {
            return miscounted(tour, "at least ", place->scan + 1, error);
        }
        const hm_survey_scan scan = describe(tour, cloud, &stored);
        status = tour->visitor->scan(tour->visitor->user, &scan, error);
        if (status == HM_OK) {
            place->scan++;
        } else if (hm_cloud_can_skip(cloud)) {
            HM_TRY(skip(tour, status, false, error));
        } else {
            return skip(tour, status, true, error);
        }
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
    if (survey->transform_path) {
        HM_TRY(hm_poses_read(survey->transform_path, &tour->transforms, error));
        if (tour->transforms.count != 1) {
            return hm_fail_input(error, "%s: it has %zu poses; a transform is one", survey->transform_path,
                                 tour->transforms.count);
        }
    }
    for (; tour->place.file < survey->path_count; tour->place.file++) {
        hm_cloud *cloud = NULL;
        tour->place.scan_in_file = 0;
        hm_status status = hm_cloud_open(survey->paths[tour->place.file], &survey->options, &cloud, error);
        status = status == HM_OK ? visit_scans(tour, cloud, error) : skip(tour, status, true, error);
        hm_cloud_close(cloud);
        HM_TRY(status);
    }
    return survey->poses_path && tour->place.scan != tour->poses.count ? miscounted(tour, "", tour->place.scan, error)
                                                                       : HM_OK;
}

hm_status hm_survey_visit(const hm_survey *survey, const hm_survey_visitor *visitor, hm_error *error) {
    scan_tour whole = {.survey = survey, .visitor = visitor, .place = survey->start};
    const hm_status status = visit_files(&whole, error);
    hm_array_free(&whole.poses);
    hm_array_free(&whole.transforms);
    return status;
}

double hm_survey_progress(const hm_survey *survey, const hm_survey_scan *scan) {
    return ((double)scan->place.file + fmin(hm_cloud_progress(scan->cloud), 0.999)) / (double)survey->path_count;
}

hm_pose hm_survey_hall_from_points(const hm_survey_scan *scan) {
    const hm_pose pose = scan->points_in_hall ? hm_pose_identity() : scan->hall_from_sensor;
    return scan->transform ? hm_pose_multiply(scan->transform, &pose) : pose;
}

typedef struct point_tour {
    const hm_survey *survey;
    hm_point_visitor *visit;
    void *user;
    uint64_t scans;
} point_tour;

static hm_status visit_points(void *user, const hm_survey_scan *scan, hm_error *error) {
    point_tour *tour = user;
    tour->scans++;
    const hm_pose hall_from_points = hm_survey_hall_from_points(scan);
    hm_cloud_batch batch;
    do {
        HM_TRY(hm_cloud_read(scan->cloud, &batch, error));
        for (size_t i = 0; i < batch.count; i++) {
            double stored[3], point[3];
            hm_cloud_batch_point(&batch, i, stored);
            hm_pose_apply(&hall_from_points, stored, point);
            HM_TRY(tour->visit(tour->user, point, hm_is_valid_point(stored) && hm_is_finite(point), error));
        }
        if (tour->survey->progress) {
            tour->survey->progress(hm_survey_progress(tour->survey, scan));
        }
    } while (batch.count > 0);
    return HM_OK;
}

hm_status hm_survey_visit_points(const hm_survey *survey, hm_point_visitor *visit, void *user, uint64_t *scans,
                                 hm_error *error) {
    point_tour tour = {survey, visit, user, 0};
    const hm_status status = hm_survey_visit(survey, &(hm_survey_visitor){.scan = visit_points, .user = &tour}, error);
    if (survey->progress) {
        survey->progress(1);
    }
    *scans = tour.scans;
    return status;
}
