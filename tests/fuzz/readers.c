// A libFuzzer target for the parser that HM_FUZZ_PARSER names. See scripts/fuzz.
//
// Any input may be refused. Only a crash, a leak or a broken contract is a finding.
#include <stdio.h>
#include <string.h>

#include "formats/clouds/cloud.h"
#include "formats/clouds/e57_pages.h"
#include "formats/maps/binvox.h"
#include "formats/maps/floor_plan.h"
#include "formats/maps/octomap.h"
#include "formats/text/poses.h"
#include "formats/twins/twin_formats.h"

// Each input is written to this file. The floor plan that scripts/fuzz puts beside it names it as its image.
static const char input_path[] = "input", plan_path[] = "plan.yaml";

static hm_error ignored;

// Touches the last point of each batch, so that the sanitizer sees a batch that is longer than its memory.
static hm_status read_scan(hm_cloud *cloud) {
    for (;;) {
        hm_cloud_batch batch;
        HM_TRY(hm_cloud_read(cloud, &batch, &ignored));
        if (batch.count == 0) {
            return HM_OK;
        }

        double point[3];
        hm_cloud_batch_point(&batch, batch.count - 1, point);
    }
}

static void read_cloud(const char *path) {
    const hm_cloud_options options = {.intrinsics = {50, 50, 16, 16}};
    hm_cloud *cloud = NULL;
    if (hm_cloud_open(path, &options, &cloud, &ignored) != HM_OK) {
        return;
    }

    hm_cloud_scan scan;
    while (hm_cloud_next_scan(cloud, &scan, &ignored) == HM_OK && scan.found) {
        if (read_scan(cloud) != HM_OK && !hm_cloud_can_skip(cloud)) {
            break;
        }
    }
    hm_cloud_close(cloud);
}

static hm_status begin_octomap(void *user, double resolution, hm_error *error) {
    (void)user;
    (void)resolution;
    (void)error;
    return HM_OK;
}

static hm_status check_leaf(void *user, const hm_octomap_leaf *leaf, hm_error *error) {
    (void)user;
    (void)error;
    if (leaf->edge < 1 || leaf->corner[0] + leaf->edge > HM_OCTOMAP_EDGE / 2) {
        abort();
    }
    return HM_OK;
}

static hm_status begin_binvox(void *user, double resolution, const double corner[3], hm_error *error) {
    (void)corner;
    return begin_octomap(user, resolution, error);
}

static hm_status check_run(void *user, const int64_t first[3], int64_t length, bool is_filled, hm_error *error) {
    (void)user;
    (void)is_filled;
    (void)error;
    if (length < 1 || first[1] < 0) {
        abort();
    }
    return HM_OK;
}

static void read_input(const char *parser) {
    hm_floor_plan plan = {0};
    hm_poses poses = {0};
    hm_twin twin = {0};
    if (strcmp(parser, "octomap") == 0) {
        hm_octomap_read(input_path, &(hm_octomap_reader){.begin = begin_octomap, .leaf = check_leaf}, &ignored);
    } else if (strcmp(parser, "binvox") == 0) {
        hm_binvox_read(input_path, &(hm_binvox_reader){.begin = begin_binvox, .run = check_run}, &ignored);
    } else if (strcmp(parser, "floor_plan") == 0) {
        hm_floor_plan_read(input_path, &plan, &ignored);
    } else if (strcmp(parser, "pgm") == 0) {
        hm_floor_plan_read(plan_path, &plan, &ignored);
    } else if (strcmp(parser, "poses") == 0) {
        hm_poses_read(input_path, &poses, &ignored);
    } else if (strcmp(parser, "layout") == 0) {
        hm_layout_read(input_path, &twin, &ignored);
    } else if (strcmp(parser, "gazebo") == 0) {
        hm_gazebo_read(input_path, &(hm_warnings){0}, &twin, &ignored);
    } else if (strcmp(parser, "world") == 0) {
        hm_world_read_twin(input_path, &twin, &ignored);
    } else {
        read_cloud(input_path);
    }

    hm_array_free(&plan.cells);
    hm_array_free(&poses);
    hm_twin_free(&twin);
}

// A mutation would otherwise get no further than the checksum of its page.
static void repair_e57_pages(char *bytes, size_t size) {
    for (size_t page = 0; page + HM_E57_PAGE_BYTES <= size; page += HM_E57_PAGE_BYTES) {
        const uint32_t checksum = hm_e57_checksum(bytes + page);
        memcpy(bytes + page + HM_E57_PAYLOAD_BYTES, &checksum, sizeof checksum);
    }
}

static void write_input(const char *parser, const uint8_t *data, size_t size) {
    char *bytes = malloc(size + 1);
    FILE *file = fopen(input_path, "wb");
    if (!bytes || !file) {
        abort();
    }

    memcpy(bytes, data, size);
    if (strcmp(parser, "e57") == 0) {
        repair_e57_pages(bytes, size);
    }
    if (fwrite(bytes, 1, size, file) != size || fclose(file) != 0) {
        abort();
    }
    free(bytes);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    const char *parser = getenv("HM_FUZZ_PARSER");
    if (!parser) {
        abort();
    }

    write_input(parser, data, size);
    read_input(parser);
    return 0;
}
