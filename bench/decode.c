// bench_decode FILE: decodes every point of a cloud on one thread, and prints their number and the seconds.
#include <stdio.h>

#include "base/machine.h"
#include "formats/clouds/cloud.h"

static hm_status decode_scan(hm_cloud *cloud, size_t *points, hm_error *error) {
    hm_cloud_batch batch;
    do {
        HM_TRY(hm_cloud_read(cloud, &batch, error));
        *points += batch.count;
    } while (batch.count > 0);
    return HM_OK;
}

static hm_status decode_scans(hm_cloud *cloud, size_t *points, hm_error *error) {
    for (;;) {
        hm_cloud_scan scan;
        HM_TRY(hm_cloud_next_scan(cloud, &scan, error));
        if (!scan.found) {
            return HM_OK;
        }
        HM_TRY(decode_scan(cloud, points, error));
    }
}

static hm_status decode_file(const char *path, size_t *points, hm_error *error) {
    hm_cloud *cloud = NULL;
    HM_TRY(hm_cloud_open(path, NULL, &cloud, error));

    const hm_status status = decode_scans(cloud, points, error);
    hm_cloud_close(cloud);
    return status;
}

int main(int argc, char **argv) {
    if (argc != 2) {
        fputs("usage: bench_decode FILE\n", stderr);
        return EXIT_FAILURE;
    }

    const double began = hm_seconds();
    size_t points = 0;
    hm_error error;
    if (decode_file(argv[1], &points, &error) != HM_OK) {
        fprintf(stderr, "%s\n", error.message);
        return EXIT_FAILURE;
    }

    printf("%zu %.4f\n", points, hm_seconds() - began);
    return EXIT_SUCCESS;
}
