// A libFuzzer target for the parser that HM_FUZZ_PARSER names. See scripts/fuzz.
#include <isa-l/crc.h>
#include <stdio.h>
#include <string.h>

#include "formats/clouds/cloud.h"
#include "formats/maps/binvox.h"
#include "formats/maps/floor_plan.h"
#include "formats/maps/octomap.h"
#include "formats/text/poses.h"
#include "formats/twins/twin.h"

static hm_error ignored;

static void read_cloud(const char *path) {
    const hm_cloud_options options = {.intrinsics = {50, 50, 16, 16}};
    hm_cloud *cloud = NULL;
    hm_cloud_scan scan;
    if (hm_cloud_open(path, &options, &cloud, &ignored) != HM_OK) {
        return;
    }
    while (hm_cloud_next_scan(cloud, &scan, &ignored) == HM_OK && scan.found) {
        hm_cloud_batch batch;
        hm_status status = HM_OK;
        while ((status = hm_cloud_read(cloud, &batch, &ignored)) == HM_OK && batch.count > 0) {
            hm_cloud_batch_point(&batch, batch.count - 1, (double[3]){0});
        }
        if (status != HM_OK && !hm_cloud_can_skip(cloud)) {
            break;
        }
    }
    hm_cloud_close(cloud);
}

static hm_status begin_tree(void *user, double resolution, hm_error *error) {
    (void)user, (void)resolution, (void)error;
    return HM_OK;
}

static hm_status check_leaf(void *user, const hm_octomap_leaf *leaf, hm_error *error) {
    (void)user, (void)error;
    if (leaf->edge < 1 || leaf->corner[0] + leaf->edge > HM_OCTOMAP_EDGE / 2) {
        abort();
    }
    return HM_OK;
}

static hm_status begin_cube(void *user, double resolution, const double corner[3], hm_error *error) {
    (void)corner;
    return begin_tree(user, resolution, error);
}

static hm_status check_run(void *user, const int64_t first[3], int64_t length, bool is_filled, hm_error *error) {
    (void)user, (void)is_filled, (void)error;
    if (length < 1 || first[1] < 0) {
        abort();
    }
    return HM_OK;
}

static void read_file(const char *parser, const char *path) {
    hm_floor_plan plan = {0};
    hm_poses poses = {0};
    hm_twin twin = {0};
    if (strcmp(parser, "octomap") == 0) {
        hm_octomap_read(path, &(hm_octomap_reader){begin_tree, check_leaf, NULL}, &ignored);
    } else if (strcmp(parser, "binvox") == 0) {
        hm_binvox_read(path, &(hm_binvox_reader){begin_cube, check_run, NULL}, &ignored);
    } else if (strcmp(parser, "floor_plan") == 0) {
        hm_floor_plan_read(path, &plan, &ignored);
    } else if (strcmp(parser, "pgm") == 0) {
        hm_floor_plan_read("plan.yaml", &plan, &ignored);
    } else if (strcmp(parser, "poses") == 0) {
        hm_poses_read(path, &poses, &ignored);
    } else if (strcmp(parser, "layout") == 0) {
        hm_layout_read(path, &twin, &ignored);
    } else if (strcmp(parser, "gazebo") == 0) {
        hm_gazebo_read(path, &(hm_warnings){0}, &twin, &ignored);
    } else if (strcmp(parser, "world") == 0) {
        hm_world_read_twin(path, &twin, &ignored);
    } else {
        read_cloud(path);
    }
    hm_array_free(&plan.cells);
    hm_array_free(&poses);
    hm_twin_free(&twin);
}

// A mutation would otherwise get no further than the checksum of its page.
static void repair_e57_pages(uint8_t *bytes, size_t size) {
    for (size_t page = 0; page + 1024 <= size; page += 1024) {
        const uint32_t sum = __builtin_bswap32(~crc32_iscsi(bytes + page, 1020, UINT32_MAX));
        memcpy(bytes + page + 1020, &sum, sizeof sum);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size); // NOLINT(readability-identifier-naming)

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) { // NOLINT(readability-identifier-naming)
    const char *parser = getenv("HM_FUZZ_PARSER");
    uint8_t *bytes = malloc(size + 1);
    FILE *file = fopen("input", "wb");
    if (!parser || !bytes || !file) {
        abort();
    }
    memcpy(bytes, data, size);
    repair_e57_pages(bytes, strcmp(parser, "e57") == 0 ? size : 0);
    if (fwrite(bytes, 1, size, file) != size || fclose(file) != 0) {
        abort();
    }
    free(bytes);
    read_file(parser, "input");
    return 0;
}
