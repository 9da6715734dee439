// Every flag that a message names exists on the commands that can print the message.
#include <ctype.h>
#include <glob.h>

#include "tests/support/program.h"

#define CLOUD_READERS "info map convert compare report replay grasp inspect register"

// The commands that can print a file's messages. A command's own file needs no entry. A message that also reaches
// commands without its flag, such as a server's reply, must name the flag's command, as in `hallmap serve --model`.
static const struct {
    const char *file, *commands;
} printers[] = {
    {"formats/clouds/depth_image.c", CLOUD_READERS " query"},
    {"formats/clouds/ptx.c", CLOUD_READERS},
    {"formats/recordings/recording.c", CLOUD_READERS " query"},
    {"host/cli/compare.c", "compare report"},
    {"host/cli/options.c", "next serve"},
    {"host/cli/print.c", "compare report register"},
    {"host/cli/print_findings.c", "compare ask"},
    {"host/core/exchange/export.c", "convert"},
    {"host/core/exchange/twin.c", "convert"},
    {"host/analysis/inspect/inspection.c", "inspect"},
    {"host/analysis/inspect/intake.c", "inspect"},
    {"host/core/survey/feed.c", "map compare report replay inspect register"},
    {"host/pipeline/mapping/mapping.c", "map compare report"},
    {"host/analysis/plan/prior.c", "plan"},
    {"host/fleet/server/web.c", "serve"},
    {"host/fleet/service/access.c", "keygen"},
    {"ipc/endpoint.c", "serve"},
    {"host/cli/main.c", "compare ask"},
};

static const char *printers_of(const char *file) {
    for (size_t i = 0; i < HM_COUNT_OF(printers); i++) {
        if (strcmp(file, printers[i].file) == 0) {
            return printers[i].commands;
        }
    }

    const char *name = strrchr(file, '/') + 1;
    REQUIRE(strstr(file, "host/cli/"), "%s names a flag, so list the commands that print its messages", file);
    return formatted("%.*s", (int)strcspn(name, "."), name);
}

static void require_flag(const char *file, const char *commands, const char *flag) {
    for (const char *at = commands; *at; at += strspn(at, " ")) {
        const char *command = formatted("%.*s", (int)strcspn(at, " "), at);
        REQUIRE(strstr(run_program(WORDS(command, "--help")).out, formatted("\n  %s ", flag)),
                "%s advises %s, which %s lacks", file, flag, command);
        at += strlen(command);
    }
}

// Returns how many flags the text of a string literal names.
static int check_literal(const char *file, const char *text) {
    static const char prefix[] = "`hallmap ", letters[] = "abcdefghijklmnopqrstuvwxyz-";
    const char *named_command = NULL;
    int flags = 0;
    for (const char *at = text; *at; at++) {
        if (strncmp(at, prefix, strlen(prefix)) == 0 && islower((unsigned char)at[strlen(prefix)])) {
            const char *name = at + strlen(prefix);
            named_command = formatted("%.*s", (int)strspn(name, letters), name);
        } else if (*at == '`') {
            named_command = NULL;
        } else if (at[0] == '-' && at[1] == '-' && islower((unsigned char)at[2])) {
            const char *flag = formatted("%.*s", (int)strspn(at, letters), at);
            if (strcmp(flag, "--version") != 0) {
                require_flag(file, named_command ? named_command : printers_of(file), flag);
                flags++;
            }
        }
    }
    return flags;
}

static int check_source(const char *file, const char *source) {
    int flags = 0;
    for (const char *at = source; *at; at++) {
        if (at[0] == '/' && at[1] == '/') {
            at += strcspn(at, "\n") - 1;
        } else if (*at == '"' || *at == '\'') {
            const char *start = at++;
            while (*at && *at != *start) {
                at += *at == '\\' ? 2 : 1;
            }
            REQUIRE(*at, "%s has a literal without an end", file);
            flags += check_literal(file, formatted("%.*s", (int)(at - start), start));
        }
    }
    return flags;
}

// The help of a setting is shown by every command that has the setting, which this test cannot tell from the source.
static bool is_help(const char *file) {
    return strcmp(file, "host/cli/setting_table.c") == 0;
}

Test(advice, names_only_flags_of_the_command_that_prints_it) {
    static const char *const patterns[] = {"base/*.c",       "formats/*/*.c", "host/*/*.c",    "host/*/*/*.c",
                                           "host/*/*/*/*.c", "ipc/*.c",       "kernels/*/*.c*"};
    const size_t root_length = strlen(source_file(""));
    int flags = 0;
    for (size_t i = 0; i < HM_COUNT_OF(patterns); i++) {
        glob_t found = {0};
        REQUIRE(glob(source_file(patterns[i]), 0, NULL, &found) == 0, "%s", patterns[i]);
        for (size_t j = 0; j < found.gl_pathc; j++) {
            const char *file = found.gl_pathv[j] + root_length;
            // The rest of a command's file is its usage and example.
            char *source = file_contents(found.gl_pathv[j], NULL), *usage = strstr(source, "\nconst hm_command hm_");
            if (usage) {
                *usage = '\0';
            }
            flags += is_help(file) ? 0 : check_source(file, source);
        }
        globfree(&found);
    }
    REQUIRE(flags > 50, "only %d flags were checked", flags);
}

Test(advice, for_a_models_clouds_names_the_models_flag_and_works) {
    const hm_box room = {{-3, -3, -1}, {3, 3, 2}};
    test_scan scan = scan_scene(scene_of_boxes(&room, 1), preset("lidar"), 180, 32, pose_at(0, 0, 0), 1);
    scan.pose = hm_pose_identity(); // which a file cannot tell from no pose
    const char *model = scan_file("model.pcd", &scan), *map = scan_file("map.pcd", &scan);
    const char *poses = scratch_text("poses.txt", "1 0 0 0 0 1 0 0 0 0 1 0\n"), *plan = scratch("plan.png");

    CONTAINS(run_program(WORDS("compare", model, map, "--poses", poses)).err, "give poses with --model-poses");
    CONTAINS(run_program(WORDS("report", map, "--model", model, "--model-poses", poses, "-o", plan)).err,
             "give poses with --poses");
    const outcome heeded =
        run_program(WORDS("report", map, "--model", model, "--model-poses", poses, "--poses", poses, "-o", plan));
    REQUIRE(heeded.status == 0 && !strstr(heeded.err, "give poses"), "%s", heeded.err);
}

Test(advice, a_configs_least_coverage_binds_only_the_commands_that_take_it) {
    const char *config = scratch_text("config.json", "{\"min_coverage\": 0.9}");
    REQUIRE(run_program(WORDS("info", scratch_text("a.xyz", "1 2 3\n"), "--config", config)).status == 0);
}
