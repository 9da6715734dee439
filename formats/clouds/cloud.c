// Chooses a cloud's format and passes calls on to it.
#include "formats/clouds/cloud.h"

#include <string.h>

#include "formats/clouds/cloud_format.h"
#include "formats/io/cursor.h"
#include "formats/io/output.h"

struct hm_cloud {
    char *path;
    const hm_cloud_format *format;
    hm_cloud_source source;
    bool is_inside_scan;
};

// Text comes last, as it has no mark of its own.
static const hm_cloud_format *const formats[] = {&hm_e57_format,         &hm_las_format, &hm_recording_format,
                                                 &hm_depth_image_format, &hm_ply_format, &hm_pcd_format,
                                                 &hm_ptx_format,         &hm_xyz_format};

#define FROM_LEICA "it is in a closed format of Leica's; in Cyclone REGISTER 360, export E57 with separate setups"
#define FROM_RECAP "it is in a closed format of Autodesk's; in ReCap, export structured E57"

// Known by how they start or, where nothing is published of their content, by their extension.
static const struct {
    const char *start, *extension, *advice;
} other_kinds[] = {
    {"\x89HDF", NULL, "it is an HDF5 snapshot, where a point cloud is needed"},
    {"# Octomap", NULL, "it is an OctoMap file, where a point cloud is needed"},
    {"SQLite format 3", NULL, "it is a ROS 2 recording in SQLite; convert it to MCAP with `ros2 bag convert`"},
    {"PK\x03\x04", NULL, "it is a ZIP archive or a spreadsheet; unpack it, or save it as CSV"},
    {"\x1F\x8B", NULL, "it is compressed with gzip; unpack it first"},
    {NULL, "blk", FROM_LEICA},
    {NULL, "lgs", FROM_LEICA},
    {NULL, "lgsx", FROM_LEICA},
    {NULL, "rcp", FROM_RECAP},
    {NULL, "rcs", FROM_RECAP},
};

static hm_status choose_format(hm_cloud *cloud, hm_error *error) {
    size_t size = 0;
    const char *start = hm_input_peek(cloud->source.input, &size);
    for (size_t i = HM_COUNT_OF(other_kinds); i-- > 0;) {
        if (other_kinds[i].start ? hm_starts_with(start, size, other_kinds[i].start)
                                 : hm_has_extension(cloud->path, other_kinds[i].extension)) {
            return hm_fail_input(error, "%s", other_kinds[i].advice);
        }
    }
    for (size_t i = 0; i < HM_COUNT_OF(formats) && !cloud->format; i++) {
        cloud->format = formats[i]->recognises(start, size) ? formats[i] : NULL;
    }
    // What is left of a file that lost its header may pass for text, but its columns and pose are then unknown.
    if (cloud->format == &hm_xyz_format && hm_has_extension(cloud->path, "pcd ply ptx e57 las laz mcap bag png")) {
        return hm_fail_input(
            error, size ? "it has no header of the format that it is named for; if it is plain x y z text, name it .xyz"
                        : "it is empty");
    }
    return cloud->format ? HM_OK
                         : hm_fail_input(error, "its format is unknown; hallmap reads E57, PTX, PTS, LAS, PLY, PCD, "
                                                "text, MCAP, ROS bags and depth PNGs");
}

static hm_status start(hm_cloud *cloud, hm_error *error) {
    HM_TRY(hm_input_open(cloud->path, &cloud->source.input, error));
    HM_TRY(choose_format(cloud, error));
    cloud->source.state = calloc(1, cloud->format->state_size);
    const bool allocated = cloud->source.state && hm_array_reserve(&cloud->source.doubles, 3 * HM_BATCH_POINTS);
    return allocated ? HM_OK : hm_fail_memory(error);
}

hm_status hm_cloud_open(const char *path, const hm_cloud_options *options, hm_cloud **cloud, hm_error *error) {
    static const hm_cloud_options no_options;
    hm_cloud *opened = calloc(1, sizeof *opened);
    if (!opened) {
        return hm_fail_memory(error);
    }
    opened->path = strdup(path);
    opened->source.path = opened->path;
    opened->source.options = options ? options : &no_options;
    const hm_status status = opened->path ? start(opened, error) : hm_fail_memory(error);
    if (status != HM_OK) {
        hm_cloud_close(opened);
        return hm_placed(status, error, "%s", path);
    }
    *cloud = opened;
    return HM_OK;
}

void hm_cloud_close(hm_cloud *cloud) {
    if (!cloud) {
        return;
    }
    if (cloud->source.state && cloud->format->close) {
        cloud->format->close(cloud->source.state);
    }
    hm_input_close(cloud->source.input);
    free(cloud->source.state);
    hm_array_free(&cloud->source.bytes);
    hm_array_free(&cloud->source.doubles);
    free(cloud->path);
    free(cloud);
}

hm_status hm_cloud_next_scan(hm_cloud *cloud, hm_cloud_scan *scan, hm_error *error) {
    const hm_scan_count scans = cloud->format->scans;
    while (cloud->is_inside_scan && scans == HM_SCANS_IN_SEQUENCE) {
        HM_TRY(hm_cloud_read(cloud, &(hm_cloud_batch){0}, error));
    }
    *scan = (hm_cloud_scan){.found = scans == HM_ONE_SCAN && cloud->source.scans == 0, .pose = hm_pose_identity()};
    if (scan->found || scans != HM_ONE_SCAN) {
        HM_TRY_AT(cloud->format->next_scan(&cloud->source, scan, error), error, "%s", cloud->path);
    }
    cloud->source.scans += scan->found;
    cloud->is_inside_scan = scan->found;
    return HM_OK;
}

hm_status hm_cloud_read(hm_cloud *cloud, hm_cloud_batch *batch, hm_error *error) {
    *batch = (hm_cloud_batch){.doubles = (const double(*)[3])cloud->source.doubles.items};
    HM_TRY_AT(cloud->format->read(&cloud->source, batch, error), error, "%s", cloud->path);
    cloud->is_inside_scan = batch->count > 0;
    return HM_OK;
}

bool hm_cloud_can_skip(const hm_cloud *cloud) {
    return cloud->format->scans != HM_SCANS_IN_SEQUENCE;
}

double hm_cloud_progress(const hm_cloud *cloud) {
    return hm_input_progress(cloud->source.input);
}

bool hm_is_valid_point(const double point[3]) {
    return hm_is_finite(point) && (point[0] != 0 || point[1] != 0 || point[2] != 0);
}
