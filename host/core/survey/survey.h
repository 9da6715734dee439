// A survey: scan files with their poses, read in order.
#ifndef HM_HOST_CORE_SURVEY_SURVEY_H
#define HM_HOST_CORE_SURVEY_SURVEY_H

#include "base/geometry.h"
#include "formats/clouds/cloud.h"
#include "formats/text/poses.h"
#include "host/core/spatial/lattice.h"
#include "host/core/survey/sensor.h"

typedef HM_ARRAY(char *) hm_path_list;

// Appends copies of the paths to a list, and in place of a folder its clouds, in the order in which people number them.
// Refuses a folder without clouds. The caller frees the list, after a failure too.
hm_status hm_list_scans(const char *const *paths, size_t count, hm_path_list *list, hm_error *error);

// Frees the paths, and leaves the list empty.
void hm_path_list_free(hm_path_list *list);

// The frame in which a file's points are taken to be.
typedef enum hm_points_frame { HM_AS_THE_FILE_SAYS, HM_IN_SENSOR_FRAME, HM_IN_HALL_FRAME } hm_points_frame;

// Where a scan comes in its survey. All three count from 0.
typedef struct hm_survey_place {
    uint64_t file, scan_in_file;
    uint64_t scan; // among all of the survey's
} hm_survey_place;

// What a survey's files of poses hold. It begins as zeros.
typedef struct hm_survey_poses {
    hm_pose_rows rows;   // from `poses_path`
    hm_poses transforms; // from `transform_path`, which has one
} hm_survey_poses;

typedef struct hm_survey {
    const char *const *paths;
    size_t path_count;
    const char *poses_path;            // one pose for each scan, in place of the files' own; may be null
    const char *transform_path;        // of one pose that takes the whole survey to the hall; may be null
    const hm_survey_poses *poses_read; // those two files, where they must not be read again; may be null
    bool has_mount;                    // the poses are then a robot's base
    hm_pose base_from_sensor;
    hm_points_frame points_in;
    hm_cloud_options options;
    hm_survey_place start;         // the scans before it are left out
    void (*progress)(double done); // from 0 to 1; may be null
} hm_survey;

// Reads a survey's poses and transform, for a caller that visits it twice although they may come through pipes. The
// caller frees them, after a failure too.
hm_status hm_survey_poses_read(const hm_survey *survey, hm_survey_poses *poses, hm_error *error);

// Frees the poses and the transform.
void hm_survey_poses_free(hm_survey_poses *poses);

// It lasts only for the visitor's call.
typedef struct hm_survey_scan {
    const char *path;
    hm_survey_place place;
    hm_cloud *cloud; // for the visitor to read
    hm_origin origin;
    bool has_pose;       // its own pose, before the mount and the transform, is more than the identity
    bool points_in_hall; // the pose then gives only the sensor's position
    hm_pose hall_from_sensor;
    hm_pose former_pose;      // that pose before any transform, which a feed leaves as it is
    const hm_pose *transform; // that is still to be applied to the points and the pose; may be null
} hm_survey_scan;

typedef struct hm_survey_visitor {
    // Is called for each scan, and reads as many of its points as it wants.
    hm_status (*scan)(void *user, const hm_survey_scan *scan, hm_error *error);
    // Is told of a file or scan that cannot be read, which is then passed over. If it is null, the visit ends there.
    hm_status (*skip)(void *user, const hm_error *cause, hm_error *error);
    void *user;
} hm_survey_visitor;

// Opens the files in turn, and calls the visitor for each scan from `start` on. Refuses a poses file that has another
// number of poses than there are scans, which may show only at the end. A scan that the poses file leaves out is passed
// over with a warning. With `skip`, the error must not be null.
hm_status hm_survey_visit(const hm_survey *survey, const hm_survey_visitor *visitor, hm_error *error);

// The pose that takes a scan's points, as its file has them, to the hall. It includes the survey's transform.
hm_pose hm_survey_hall_from_points(const hm_survey_scan *scan);

// How far into the survey the reading of this scan is, from 0 to below 1.
double hm_survey_progress(const hm_survey *survey, const hm_survey_scan *scan);

// Receives a point in hall coordinates. An invalid one is no measurement: not finite, or 0 0 0 in its file.
typedef hm_status hm_point_visitor(void *user, const double point[3], bool is_valid, hm_error *error);

// Passes every point of the survey to the visitor, and stops at the first failure. It gives the number of scans that it
// has begun, after a failure too.
hm_status hm_survey_visit_points(const hm_survey *survey, hm_point_visitor *visit, void *user, uint64_t *scans,
                                 hm_error *error);

#endif
