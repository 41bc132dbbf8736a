# Sidekiq through failovers. FailoverLibraryTests describes the arguments, the variables and the files.
require 'sidekiq'

settings = { url: "redis://:#{ENV['PASSWORD']}@127.0.0.1:#{ENV['PROXY']}/#{ENV['DATABASE']}" }
if ENV['SENTINELS']
  settings = {
    url: "redis://:#{ENV['PASSWORD']}@mymaster/#{ENV['DATABASE']}",
    role: :master,
    sentinels: ENV['SENTINELS'].split.map { |port| { host: '127.0.0.1', port: port.to_i, password: ENV['PASSWORD'] } }
  }
end
Sidekiq.configure_client { |config| config.redis = settings }
Sidekiq.configure_server { |config| config.redis = settings }

class Note
  include Sidekiq::Worker

  def perform(job) = File.write('done', "#{job}\n", mode: 'a')
end

if ARGV[0] == 'work'
  exec 'sidekiq', '--require', __FILE__, '--concurrency', '2', '--queue', ARGV[1]
elsif !Sidekiq.server?
  (0..).each do |number|
    break if File.exist?('../stop')

    queue = %w[busy parked][number % 2]
    begin
      Note.set(queue: queue).perform_async("#{queue}:#{number}")
      File.write('accepted', "#{queue}:#{number}\n", mode: 'a')
    rescue Redis::BaseError => e
      warn e.message
    end
    sleep 0.02
  end
end
