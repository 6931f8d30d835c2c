#include "comm/host.hpp"

#include "tests/support/harness.hpp"

namespace lazywarp::test {

TEST(Host, MemoryIsTheLeastLimitOnTheJobsGroupOrAboveIt) {
    const ScratchFolder folder;
    const auto limit = [&](const std::string& group, const std::string& file, const std::string& text) {
        std::filesystem::create_directories(folder / group);
        folder.write(group + '/' + file, text + '\n');
    };
    const auto bytes = [&](const std::string& groups) {
        return comm::cgroup_memory_bytes(folder.write("list", groups), folder / "fs");
    };
    limit("fs/slurm/job_7/step_0", "memory.max", "max");
    limit("fs/slurm/job_7", "memory.max", "3000");
    limit("fs/slurm", "memory.max", "9000");
    limit("fs/memory/slurm/job_8/step_0", "memory.limit_in_bytes", "9223372036854771712");
    limit("fs/memory/slurm/job_8", "memory.limit_in_bytes", "2000");
    EXPECT_EQ(bytes("0::/slurm/job_7/step_0\n"), 3000U);
    EXPECT_EQ(bytes("5:cpu:/slurm/job_7\n4:memory:/slurm/job_8/step_0\n0::/\n"), 2000U);
    EXPECT_EQ(bytes("0::/elsewhere\n"), ~std::size_t{0});
    limit("fs", "memory.max", "1000");
    EXPECT_EQ(bytes("0::/docker/outside\n"), 1000U);
}

}  // namespace lazywarp::test
