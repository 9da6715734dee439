// Goes through a survey's files, and pairs their scans with poses.
#include "host/core/survey/survey.h"

#include <inttypes.h>

// A file's progress stops short of 1, which is kept for the end of the whole survey.
static const double most_file_progress = 0.999;

typedef struct survey_reader {
    const hm_survey *survey;
    const hm_survey_visitor *visitor;
    const hm_survey_poses *poses;
    hm_pose correction;    // of a scan that has a former pose, with the survey's transform
    hm_survey_place place; // of the scan that is being read
} survey_reader;

static hm_status fail_pose_count(const hm_survey *survey, size_t poses, const char *qualifier, size_t scans,
                                 hm_error *error) {
    return hm_fail_input(error, "%s: it has %zu pose%s for %s%zu scan%s; give one for each scan, in the scans' order",
                         survey->poses_path, poses, poses == 1 ? "" : "s", qualifier, scans, scans == 1 ? "" : "s");
}

// Skips a scan that has failed with this status, if the visitor allows it. Otherwise it returns the status.
static hm_status skip_scan(survey_reader *reader, hm_status status, hm_error *error) {
    const bool is_the_files_fault = status == HM_ERROR_INPUT || status == HM_ERROR_IO;
    if (!reader->visitor->skip || !is_the_files_fault) {
        return status;
    }

    reader->place.scan++;
    const hm_error cause = *error;
    return reader->visitor->skip(reader->visitor->user, &cause, error);
}

// Skips the rest of a file, whose number of scans stays unknown. So the scans that follow can find their lines in a
// poses file only if that has one for each file.
static hm_status skip_file(survey_reader *reader, hm_status status, hm_error *error) {
    if (reader->survey->poses_path) {
        if (reader->poses->rows.count != reader->survey->path_count) {
            return status;
        }
        reader->place.scan = reader->place.file;
    }
    return skip_scan(reader, status, error);
}

// Points that a former pose has put in the hall move with the sensor to its refined pose.
static void apply_row(survey_reader *reader, const hm_pose_row *row, hm_survey_scan *scan) {
    scan->hall_from_sensor = row->pose;
    if (!row->has_former_pose || !scan->points_in_hall) {
        return;
    }

    const hm_pose sensor_from_former = hm_pose_inverse(&row->former_pose);
    reader->correction = hm_pose_multiply(&row->pose, &sensor_from_former);
    if (scan->transform) {
        reader->correction = hm_pose_multiply(scan->transform, &reader->correction);
    }
    scan->hall_from_sensor = row->former_pose;
    scan->transform = &reader->correction;
}

// Combines what the file says about a scan with what the survey says, which counts for more.
static hm_survey_scan describe_scan(survey_reader *reader, hm_cloud *cloud, const hm_cloud_scan *stored) {
    const hm_survey *survey = reader->survey;
    hm_survey_scan scan = {.path = survey->paths[reader->place.file],
                           .place = reader->place,
                           .cloud = cloud,
                           .origin = stored->origin,
                           .points_in_hall = stored->points_in_hall,
                           .hall_from_sensor = stored->pose,
                           .transform = reader->poses->transforms.items};
    if (survey->points_in != HM_AS_THE_FILE_SAYS) {
        scan.points_in_hall = survey->points_in == HM_IN_HALL_FRAME;
    }
    if (survey->poses_path) {
        apply_row(reader, &reader->poses->rows.items[reader->place.scan], &scan);
    }
    scan.has_pose = !hm_pose_is_identity(&scan.hall_from_sensor);

    if (survey->poses_path || survey->points_in == HM_IN_SENSOR_FRAME) {
        scan.origin = HM_ORIGIN_KNOWN;
    } else if (scan.points_in_hall && scan.origin == HM_ORIGIN_ASSUMED) {
        scan.origin = HM_ORIGIN_NONE;
    }

    if (survey->has_mount && scan.origin != HM_ORIGIN_NONE) {
        scan.hall_from_sensor = hm_pose_multiply(&scan.hall_from_sensor, &survey->base_from_sensor);
    }
    scan.former_pose = scan.hall_from_sensor;
    return scan;
}

static hm_status visit_scans(survey_reader *reader, hm_cloud *cloud, hm_error *error) {
    const hm_survey *survey = reader->survey;
    hm_survey_place *place = &reader->place;
    for (place->scan_in_file = 0;; place->scan_in_file++) {
        hm_cloud_scan stored;
        hm_status status = hm_cloud_next_scan(cloud, &stored, error);
        if (status != HM_OK) {
            return skip_file(reader, status, error);
        }
        if (!stored.found) {
            return HM_OK;
        }

        if (place->file == survey->start.file && place->scan_in_file < survey->start.scan_in_file) {
            continue;
        }
        if (survey->poses_path && place->scan >= reader->poses->rows.count) {
            return fail_pose_count(survey, reader->poses->rows.count, "at least ", place->scan + 1, error);
        }
        if (survey->poses_path && reader->poses->rows.items[place->scan].status == HM_POSE_LEFT_OUT) {
            place->scan++;
            hm_warn(&survey->options.warnings, "%s: scan %" PRIu64 " is left out, since %s has no pose for it",
                    survey->paths[place->file], place->scan, survey->poses_path);
            continue;
        }

        const hm_survey_scan scan = describe_scan(reader, cloud, &stored);
        status = reader->visitor->scan(reader->visitor->user, &scan, error);
        if (status == HM_OK) {
            place->scan++;
        } else if (hm_cloud_can_skip(cloud)) {
            HM_TRY(skip_scan(reader, status, error));
        } else {
            return skip_file(reader, status, error);
        }
    }
}

static hm_status visit_file(survey_reader *reader, hm_error *error) {
    const hm_survey *survey = reader->survey;
    hm_cloud *cloud = NULL;
    hm_status status = hm_cloud_open(survey->paths[reader->place.file], &survey->options, &cloud, error);
    if (status == HM_OK) {
        status = visit_scans(reader, cloud, error);
    } else {
        status = skip_file(reader, status, error);
    }

    hm_cloud_close(cloud);
    return status;
}

hm_status hm_survey_poses_read(const hm_survey *survey, hm_survey_poses *poses, hm_error *error) {
    if (survey->poses_path) {
        HM_TRY(hm_pose_rows_read(survey->poses_path, &poses->rows, error));
        if (poses->rows.count < survey->path_count) {
            return fail_pose_count(survey, poses->rows.count, "", survey->path_count, error);
        }
    }

    if (survey->transform_path) {
        HM_TRY(hm_poses_read(survey->transform_path, &poses->transforms, error));
        if (poses->transforms.count != 1) {
            return hm_fail_input(error, "%s: it has %zu poses; a transform is one", survey->transform_path,
                                 poses->transforms.count);
        }
    }
    return HM_OK;
}

void hm_survey_poses_free(hm_survey_poses *poses) {
    hm_array_free(&poses->rows);
    hm_array_free(&poses->transforms);
}

static hm_status visit_files(survey_reader *reader, hm_error *error) {
    for (; reader->place.file < reader->survey->path_count; reader->place.file++) {
        HM_TRY(visit_file(reader, error));
    }

    if (reader->survey->poses_path && reader->place.scan != reader->poses->rows.count) {
        return fail_pose_count(reader->survey, reader->poses->rows.count, "", reader->place.scan, error);
    }
    return HM_OK;
}

hm_status hm_survey_visit(const hm_survey *survey, const hm_survey_visitor *visitor, hm_error *error) {
    hm_survey_poses poses = {0};
    survey_reader reader = {.survey = survey, .visitor = visitor, .poses = survey->poses_read, .place = survey->start};
    hm_status status = HM_OK;
    if (!reader.poses) {
        reader.poses = &poses;
        status = hm_survey_poses_read(survey, &poses, error);
    }
    if (status == HM_OK) {
        status = visit_files(&reader, error);
    }

    hm_survey_poses_free(&poses);
    return status;
}

double hm_survey_progress(const hm_survey *survey, const hm_survey_scan *scan) {
    const double in_file = fmin(hm_cloud_progress(scan->cloud), most_file_progress);
    return ((double)scan->place.file + in_file) / (double)survey->path_count;
}

hm_pose hm_survey_hall_from_points(const hm_survey_scan *scan) {
    const hm_pose pose = scan->points_in_hall ? hm_pose_identity() : scan->hall_from_sensor;
    if (!scan->transform) {
        return pose;
    }
    return hm_pose_multiply(scan->transform, &pose);
}
