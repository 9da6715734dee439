// bench_decode FILE: decodes every point of a cloud on one thread, and prints their number and the seconds.
#include <stdio.h>

#include "base/machine.h"
#include "formats/clouds/cloud.h"

static hm_status decode(hm_cloud *cloud, size_t *points, hm_error *error) {
    hm_cloud_scan scan;
    do {
        HM_TRY(hm_cloud_next_scan(cloud, &scan, error));
        for (hm_cloud_batch batch = {.count = scan.found}; batch.count > 0; *points += batch.count) {
            HM_TRY(hm_cloud_read(cloud, &batch, error));
        }
    } while (scan.found);
    return HM_OK;
}

int main(int count, char **words) {
    const double start = hm_seconds();
    hm_error error = {"usage: bench_decode FILE"};
    hm_cloud *cloud = NULL;
    size_t points = 0;
    const bool is_read =
        count == 2 && hm_cloud_open(words[1], NULL, &cloud, &error) == HM_OK && decode(cloud, &points, &error) == HM_OK;
    hm_cloud_close(cloud);
    if (!is_read) {
        fprintf(stderr, "%s\n", error.message);
        return 1;
    }
    printf("%zu %.4f\n", points, hm_seconds() - start);
    return 0;
}
