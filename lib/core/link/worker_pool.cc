#include "core/link/worker_pool.h"

#include <pthread.h>

namespace gr::zakotfs {

WorkerPool::WorkerPool(size_t workers, const char* name) {
    for (size_t worker = 1; worker < workers; ++worker)
        d_helpers.emplace_back([this, worker, name] {
#ifdef __linux__
            pthread_setname_np(pthread_self(), name);
#endif
            std::unique_lock lock(d_mutex);
            while (!d_closing) {
                take_jobs(worker, lock);
                d_work_ready.wait(lock, [this] { return d_closing || d_next < d_count; });
            }
        });
}

WorkerPool::~WorkerPool() {
    {
        const std::scoped_lock lock(d_mutex);
        d_closing = true;
    }
    d_work_ready.notify_all();
    for (std::thread& helper : d_helpers)
        helper.join();
}

void WorkerPool::run(size_t count, const Job& job) {
    std::unique_lock lock(d_mutex);
    d_job = &job;
    d_count = count;
    d_next = d_done = 0;
    if (count > 1)
        d_work_ready.notify_all();
    take_jobs(0, lock);
    d_work_done.wait(lock, [this] { return d_done == d_count; });
}

void WorkerPool::take_jobs(size_t worker, std::unique_lock<std::mutex>& lock) {
    while (d_next < d_count) {
        const size_t index = d_next++;
        lock.unlock();
        (*d_job)(worker, index);
        lock.lock();
        if (++d_done == d_count)
            d_work_done.notify_one();
    }
}

} // namespace gr::zakotfs
