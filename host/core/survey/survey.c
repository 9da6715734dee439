// Goes through a survey's files, and pairs their scans with poses.
#include "host/core/survey/survey.h"

#include "formats/text/poses.h"

// A file's progress stops short of 1, which is kept for the end of the whole survey.
static const double most_file_progress = 0.999;

typedef struct survey_reader {
    const hm_survey *survey;
    const hm_survey_visitor *visitor;
    hm_poses poses;        // from `poses_path`
    hm_poses transforms;   // from `transform_path`, which has one
    hm_survey_place place; // of the scan that is being read
} survey_reader;

static hm_status fail_pose_count(const survey_reader *reader, const char *qualifier, size_t scans, hm_error *error) {
    const size_t poses = reader->poses.count;
    return hm_fail_input(error, "%s: it has %zu pose%s for %s%zu scan%s; give one for each scan, in the scans' order",
                         reader->survey->poses_path, poses, poses == 1 ? "" : "s", qualifier, scans,
                         scans == 1 ? "" : "s");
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
        if (reader->poses.count != reader->survey->path_count) {
            return status;
        }
        reader->place.scan = reader->place.file;
    }
    return skip_scan(reader, status, error);
}

// Combines what the file says about a scan with what the survey says, which counts for more.
static hm_survey_scan describe_scan(const survey_reader *reader, hm_cloud *cloud, const hm_cloud_scan *stored) {
    const hm_survey *survey = reader->survey;
    hm_survey_scan scan = {.path = survey->paths[reader->place.file],
                           .place = reader->place,
                           .cloud = cloud,
                           .origin = stored->origin,
                           .points_in_hall = stored->points_in_hall,
                           .hall_from_sensor = stored->pose,
                           .transform = reader->transforms.items};
    if (survey->points_in != HM_AS_THE_FILE_SAYS) {
        scan.points_in_hall = survey->points_in == HM_IN_HALL_FRAME;
    }
    if (survey->poses_path) {
        scan.hall_from_sensor = reader->poses.items[reader->place.scan];
    }

    if (survey->poses_path || survey->points_in == HM_IN_SENSOR_FRAME) {
        scan.origin = HM_ORIGIN_KNOWN;
    } else if (scan.points_in_hall && scan.origin == HM_ORIGIN_ASSUMED) {
        scan.origin = HM_ORIGIN_NONE;
    }

    if (survey->has_mount && scan.origin != HM_ORIGIN_NONE) {
        scan.hall_from_sensor = hm_pose_multiply(&scan.hall_from_sensor, &survey->base_from_sensor);
    }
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
        if (survey->poses_path && place->scan >= reader->poses.count) {
            return fail_pose_count(reader, "at least ", place->scan + 1, error);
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

static hm_status read_pose_files(survey_reader *reader, hm_error *error) {
    const hm_survey *survey = reader->survey;
    if (survey->poses_path) {
        HM_TRY(hm_poses_read(survey->poses_path, &reader->poses, error));
        if (reader->poses.count < survey->path_count) {
            return fail_pose_count(reader, "", survey->path_count, error);
        }
    }

    if (survey->transform_path) {
        HM_TRY(hm_poses_read(survey->transform_path, &reader->transforms, error));
        if (reader->transforms.count != 1) {
            return hm_fail_input(error, "%s: it has %zu poses; a transform is one", survey->transform_path,
                                 reader->transforms.count);
        }
    }
    return HM_OK;
}

static hm_status visit_files(survey_reader *reader, hm_error *error) {
    HM_TRY(read_pose_files(reader, error));

    for (; reader->place.file < reader->survey->path_count; reader->place.file++) {
        HM_TRY(visit_file(reader, error));
    }

    if (reader->survey->poses_path && reader->place.scan != reader->poses.count) {
        return fail_pose_count(reader, "", reader->place.scan, error);
    }
    return HM_OK;
}

hm_status hm_survey_visit(const hm_survey *survey, const hm_survey_visitor *visitor, hm_error *error) {
    survey_reader reader = {.survey = survey, .visitor = visitor, .place = survey->start};
    const hm_status status = visit_files(&reader, error);

    hm_array_free(&reader.poses);
    hm_array_free(&reader.transforms);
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
