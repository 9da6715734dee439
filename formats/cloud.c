// Chooses a cloud's format and passes calls on to it.
#include "formats/cloud.h"

#include <string.h>
#include <strings.h>

#include "formats/cloud_format.h"

struct hm_cloud {
    char *path;
    const hm_cloud_format *format;
    hm_cloud_source source;
};

// Text comes last, as it has no mark of its own.
static const hm_cloud_format *const formats[] = {&hm_pcd_format, &hm_xyz_format};

static const struct {
    const char *start, *advice;
} other_kinds[] = {
    {"\x89HDF", "it is an HDF5 snapshot, where a point cloud is needed"},
    {"ply\n", "it is a PLY file; convert it to PCD or XYZ text"},
    {"ply\r", "it is a PLY file; convert it to PCD or XYZ text"},
    {"ASTM-E57", "it is an E57 file; convert it to PCD or XYZ text"},
    {"LASF", "it is a LAS file; convert it to PCD or XYZ text"},
};

static hm_status named(const hm_cloud *cloud, hm_status status, hm_error *error) {
    return hm_placed(status, error, "%s", cloud->path);
}

static hm_status choose_format(hm_cloud *cloud, hm_error *error) {
    size_t size = 0;
    const char *start = hm_input_peek(cloud->source.input, &size);
    for (size_t i = 0; i < HM_COUNT_OF(other_kinds); i++) {
        if (size >= strlen(other_kinds[i].start) &&
            memcmp(start, other_kinds[i].start, strlen(other_kinds[i].start)) == 0) {
            return hm_fail_input(error, "%s", other_kinds[i].advice);
        }
    }
    for (size_t i = 0; i < HM_COUNT_OF(formats) && !cloud->format; i++) {
        cloud->format = formats[i]->recognises(start, size) ? formats[i] : NULL;
    }
    // What is left of a PCD file that lost its header may pass for text, but its columns and pose are then unknown.
    const char *extension = strrchr(cloud->path, '.');
    if (extension && strcasecmp(extension, ".pcd") == 0 && cloud->format != &hm_pcd_format) {
        return hm_fail_input(error,
                             size ? "it has no PCD header; if it is plain x y z text, name it .xyz" : "it is empty");
    }
    return cloud->format ? HM_OK : hm_fail_input(error, "its format is unknown; hallmap reads PCD and XYZ text");
}

static hm_status start(hm_cloud *cloud, hm_error *error) {
    HM_TRY(hm_input_open(cloud->path, &cloud->source.input, error));
    HM_TRY(choose_format(cloud, error));
    cloud->source.state = calloc(1, cloud->format->state_size);
    const bool allocated = cloud->source.state && hm_array_reserve(&cloud->source.doubles, 3 * HM_BATCH_POINTS);
    return allocated ? HM_OK : hm_fail_memory(error);
}

hm_status hm_cloud_open(const char *path, hm_cloud **cloud, hm_error *error) {
    hm_cloud *opened = calloc(1, sizeof *opened);
    if (!opened) {
        return hm_fail_memory(error);
    }
    opened->path = strdup(path);
    const hm_status status = opened->path ? named(opened, start(opened, error), error) : hm_fail_memory(error);
    if (status != HM_OK) {
        hm_cloud_close(opened);
        return status;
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
    *scan = (hm_cloud_scan){.pose = hm_pose_identity()};
    HM_TRY(named(cloud, cloud->format->next_scan(&cloud->source, scan, error), error));
    cloud->source.scans += scan->found;
    return HM_OK;
}

hm_status hm_cloud_read(hm_cloud *cloud, hm_cloud_batch *batch, hm_error *error) {
    *batch = (hm_cloud_batch){.doubles = (const double(*)[3])cloud->source.doubles.items};
    return named(cloud, cloud->format->read(&cloud->source, batch, error), error);
}

void hm_cloud_batch_point(const hm_cloud_batch *batch, size_t index, double point[3]) {
    if (batch->doubles) {
        memcpy(point, batch->doubles[index], sizeof batch->doubles[index]);
        return;
    }
    const char *record = (const char *)batch->floats.data + index * batch->floats.step;
    for (int axis = 0; axis < 3; axis++) {
        float value = 0;
        memcpy(&value, record + batch->floats.offsets[axis], sizeof value);
        point[axis] = value;
    }
}

bool hm_is_valid_point(const double point[3]) {
    return hm_is_finite(point) && (point[0] != 0 || point[1] != 0 || point[2] != 0);
}
