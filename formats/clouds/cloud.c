// Chooses a cloud's format and passes calls on to its reader.
#include "formats/clouds/cloud.h"

#include <string.h>

#include "formats/clouds/cloud_format.h"
#include "formats/io/cursor.h"
#include "formats/io/path.h"
#include "formats/io/signatures.h"

struct hm_cloud {
    char *path;
    const hm_cloud_format *format;
    hm_cloud_source source;
    bool is_inside_scan; // A scan has been found, and its empty last batch has not been read.
    hm_scan_stamp stamp; // Of the last scan that was found.
};

// The first format that recognises a file reads it. Text comes last, as it has no signature.
static const hm_cloud_format *const formats[] = {&hm_e57_format,         &hm_las_format, &hm_recording_format,
                                                 &hm_depth_image_format, &hm_ply_format, &hm_pcd_format,
                                                 &hm_ptx_format,         &hm_xyz_format};

// The extensions of the formats that have a header.
static const char extensions_with_header[] = "pcd ply ptx e57 las laz mcap bag png";

// Nothing is published of these formats' content, so they are known by their extensions.
static const struct {
    const char *extensions, *advice;
} closed_formats[] = {
    {"blk lgs lgsx", "it is in a closed format of Leica's; in Cyclone REGISTER 360, export E57 with separate setups"},
    {"rcp rcs", "it is in a closed format of Autodesk's; in ReCap, export structured E57"},
};

// Files that people mistake for readable clouds.
static const struct {
    const char *signature, *advice;
} other_formats[] = {
    {HM_HDF5_SIGNATURE_START, "it is an HDF5 snapshot, where a point cloud is needed"},
    {HM_OCTOMAP_SIGNATURE, "it is an OctoMap file, where a point cloud is needed"},
    {"SQLite format 3", "it is a ROS 2 recording in SQLite; convert it to MCAP with `ros2 bag convert`"},
    {"PK\x03\x04", "it is a ZIP archive or a spreadsheet; unpack it, or save it as CSV"},
    {"\x1F\x8B", "it is compressed with gzip; unpack it first"},
};

static hm_status refuse_unreadable_formats(const char *path, const char *start, size_t size, hm_error *error) {
    for (size_t i = 0; i < HM_COUNT_OF(closed_formats); i++) {
        if (hm_has_extension(path, closed_formats[i].extensions)) {
            return hm_fail_input(error, "%s", closed_formats[i].advice);
        }
    }
    for (size_t i = 0; i < HM_COUNT_OF(other_formats); i++) {
        if (hm_starts_with(start, size, other_formats[i].signature)) {
            return hm_fail_input(error, "%s", other_formats[i].advice);
        }
    }
    return HM_OK;
}

static const hm_cloud_format *recognise_format(const char *start, size_t size) {
    for (size_t i = 0; i < HM_COUNT_OF(formats); i++) {
        if (formats[i]->recognises(start, size)) {
            return formats[i];
        }
    }
    return NULL;
}

static hm_status choose_format(hm_cloud *cloud, hm_error *error) {
    size_t size = 0;
    const char *start = hm_input_peek(cloud->source.input, &size);
    HM_TRY(refuse_unreadable_formats(cloud->path, start, size, error));

    cloud->format = recognise_format(start, size);
    if (!cloud->format) {
        return hm_fail_input(error, "its format is unknown; hallmap reads E57, PTX, PTS, LAS, PLY, PCD, "
                                    "text, MCAP, ROS bags and depth PNGs");
    }

    // What is left of a file that lost its header may pass for text, but its columns and pose are then unknown.
    if (cloud->format == &hm_xyz_format && hm_has_extension(cloud->path, extensions_with_header)) {
        if (size == 0) {
            return hm_fail_input(error, "it is empty");
        }
        return hm_fail_input(
            error, "it has no header of the format that it is named for; if it is plain x y z text, name it .xyz");
    }
    return HM_OK;
}

static hm_status open_source(hm_cloud *cloud, const char *path, const hm_cloud_options *options, hm_error *error) {
    static const hm_cloud_options default_options;
    hm_cloud_source *source = &cloud->source;
    cloud->path = strdup(path);
    HM_TRY_ALLOC(cloud->path, error);
    source->path = cloud->path;
    source->options = options ? options : &default_options;

    HM_TRY(hm_input_open(path, &source->input, error));
    HM_TRY(choose_format(cloud, error));

    source->state = calloc(1, cloud->format->state_size);
    HM_TRY_ALLOC(source->state, error);
    HM_TRY_ALLOC(hm_array_reserve(&source->doubles, 3 * HM_BATCH_POINTS), error);
    return HM_OK;
}

hm_status hm_cloud_open(const char *path, const hm_cloud_options *options, hm_cloud **cloud, hm_error *error) {
    hm_cloud *opened = calloc(1, sizeof *opened);
    HM_TRY_ALLOC(opened, error);

    const hm_status status = open_source(opened, path, options, error);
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

static hm_status read_to_end_of_scan(hm_cloud *cloud, hm_error *error) {
    while (cloud->is_inside_scan) {
        hm_cloud_batch ignored;
        HM_TRY(hm_cloud_read(cloud, &ignored, error));
    }
    return HM_OK;
}

hm_status hm_cloud_next_scan(hm_cloud *cloud, hm_cloud_scan *scan, hm_error *error) {
    const hm_scan_access access = cloud->format->access;
    if (access == HM_SEQUENTIAL_SCANS) {
        HM_TRY(read_to_end_of_scan(cloud, error));
    }

    *scan = (hm_cloud_scan){.pose = hm_pose_identity()};
    if (access == HM_ONE_SCAN) {
        if (cloud->source.scans > 0) {
            cloud->is_inside_scan = false;
            return HM_OK;
        }
        scan->found = true;
    }
    HM_TRY_AT(cloud->format->next_scan(&cloud->source, scan, error), error, "%s", cloud->path);

    cloud->is_inside_scan = scan->found;
    if (scan->found) {
        cloud->source.scans++;
        cloud->stamp = scan->stamp;
    }
    return HM_OK;
}

hm_status hm_cloud_read(hm_cloud *cloud, hm_cloud_batch *batch, hm_error *error) {
    *batch = (hm_cloud_batch){.doubles = (const double(*)[3])cloud->source.doubles.items};
    HM_TRY_AT(cloud->format->read(&cloud->source, batch, error), error, "%s", cloud->path);
    cloud->is_inside_scan = batch->count > 0;
    return HM_OK;
}

hm_scan_stamp hm_cloud_stamp(const hm_cloud *cloud) {
    return cloud->stamp;
}

bool hm_cloud_can_skip(const hm_cloud *cloud) {
    return cloud->format->access != HM_SEQUENTIAL_SCANS;
}

double hm_cloud_progress(const hm_cloud *cloud) {
    return hm_input_progress(cloud->source.input);
}
