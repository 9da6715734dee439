// Whole surveys through the program: folders, bad files, interruptions and MPI.
#include <sys/wait.h>
#include <unistd.h>

#include "tests/support/program.h"

static const char *scan(int index) {
    return scratch(formatted("scans/%06d.pcd", index));
}

// Returns the digest of a plain run.
static const char *simulate(const char *clearing) {
    answer_of(WORDS("simulate", "--size", "12,9,4", "--scans", "5", "--rays", "400,64", "-o", scratch("scans")));
    return text_of(answer_of(WORDS("map", scan(0), scan(1), scan(2), scan(3), scan(4), "--clearing", clearing,
                                   "--threads", "1", "-o", scratch("plain.h5"))),
                   "digest");
}

static void cut_short(int index) {
    scratch_bytes(formatted("scans/%06d.pcd", index), file_contents(scan(index), NULL), 100000);
}

Test(survey, a_folder_gives_its_clouds_in_the_order_of_their_numbers) {
    const char *digest = simulate("depth");
    for (int i = 0; i < 5; i++) {
        REQUIRE(rename(scan(i), scratch(formatted("scans/Setup %d.PCD", 8 + i))) == 0);
    }
    scratch_text("scans/report.txt", "Registration report\n");
    cr_assert_str_eq(
        text_of(answer_of(WORDS("map", scratch("scans"), "--threads", "3", "-o", scratch("map.h5"))), "digest"),
        digest);
}

Test(survey, continuing_gives_the_map_of_one_run) {
    const char *digest = simulate("depth"), *path = scratch("map.h5");
    answer_of(WORDS("map", scan(0), scan(1), "-o", path));
    require_failure(1, "cannot change", WORDS("map", "--continue", scan(2), "--resolution", "0.2", "-o", path));
    const cJSON *answer = answer_of(WORDS("map", "--continue", scan(2), scan(3), scan(4), "-o", path));
    REQUIRE(strcmp(text_of(answer, "digest"), digest) == 0 && number_of(answer, "scans") == 5);
}

Test(survey, keep_going_leaves_out_all_of_a_bad_file_and_lists_it) {
    simulate("depth");
    const cJSON *rest = answer_of(WORDS("map", scan(0), scan(2), scan(4), "-o", scratch("rest.h5")));
    cut_short(1);
    scratch_text("scans/000003.pcd", "ASTM-E57");
    const cJSON *answer = answer_of(WORDS("map", scratch("scans"), "--keep-going", "-o", scratch("map.h5")));
    cr_assert_str_eq(text_of(answer, "digest"), text_of(rest, "digest"));
    REQUIRE(length_of(answer, "skipped") == 2);
    CONTAINS(cJSON_GetStringValue(hm_json_member(answer, "skipped")->child), "000001.pcd");
}

Test(survey, resumes_once_the_bad_file_is_repaired_but_not_with_other_settings) {
    const char *digest = simulate("depth"), *path = scratch("map.h5");
    size_t size = 0;
    const char *whole = file_contents(scan(3), &size);
    for (int same = 0; same < 2; same++) {
        cut_short(3);
        require_failure(1, "000003.pcd",
                        WORDS("map", scratch("scans"), "--checkpoint-seconds", "0", "--clearing",
                              same ? "depth" : "none", "-o", path));
        REQUIRE(!file_exists(path));
        scratch_bytes("scans/000003.pcd", whole, size);
        const outcome second = run_program(WORDS("map", scratch("scans"), "-o", path, "--json"));
        CONTAINS(second.err, same ? "resuming after scan 3" : "starting from the first scan");
        cr_assert_str_eq(text_of(parsed(second.out), "digest"), digest);
        REQUIRE(number_of(parsed(second.out), "scans") == 5 && !file_exists(scratch("map.h5.resume.h5")) &&
                unlink(path) == 0);
    }
}

Test(survey, a_cloud_without_an_origin_marks_only_surfaces) {
    const char *cloud = scratch_text("site.xyz", "512000.05 5400000.05 300.05\n512250.05 5400000.05 301.05\n");
    CONTAINS(run_program(WORDS("map", cloud, "-o", scratch("map.h5"))).err, "nothing can be shown missing");
    const cJSON *info = answer_of(WORDS("info", scratch("map.h5")));
    REQUIRE(number_of(info, "occupied_voxels") == 2 && number_of(info, "free_voxels") == 0);
    REQUIRE(state_at(loaded_map(scratch("map.h5")), 512250.05, 5400000.05, 301.05) == HM_OCCUPIED);
}

// Returns the exit status, and leaves what was printed in the file "log".
static int map_on_three_ranks(const char *clearing) {
    const char *const *words =
        WORDS("mpirun", "--allow-run-as-root", "--oversubscribe", "--mca", "btl", "self,vader", "-n", "3", test_program,
              "map", scratch("scans"), "--clearing", clearing, "--threads", "2", "-o", scratch("ranks.h5"));
    const char *log = scratch("log");
    const pid_t child = fork();
    if (child == 0) {
        setenv("ASAN_OPTIONS", "detect_leaks=0", 1); // Open MPI frees little of its own
        if (freopen(log, "w", stdout) && dup2(STDOUT_FILENO, STDERR_FILENO) >= 0) {
            execvp(words[0], (char *const *)(uintptr_t)words); // NOLINT(performance-no-int-to-ptr)
        }
        _exit(127);
    }
    int status = 0;
    REQUIRE(waitpid(child, &status, 0) == child && WIFEXITED(status));
    if (WEXITSTATUS(status) == 127 || strstr(file_contents(log, NULL), "built without MPI")) {
        cr_skip_test("Open MPI is not there");
    }
    return WEXITSTATUS(status);
}

Test(survey, mpi_gives_the_same_digest_and_ends_with_a_failing_rank) {
    for (int rays = 0; rays < 2; rays++) {
        const char *clearing = rays ? "rays" : "depth", *digest = simulate(clearing);
        REQUIRE(map_on_three_ranks(clearing) == 0, "%s", file_contents(scratch("log"), NULL));
        cr_assert_str_eq(digest_of(loaded_map(scratch("ranks.h5"))), digest);
    }
    cut_short(4);
    REQUIRE(unlink(scratch("ranks.h5")) == 0 && map_on_three_ranks("depth") != 0 && !file_exists(scratch("ranks.h5")));
    CONTAINS(file_contents(scratch("log"), NULL), "000004.pcd");
}
