# Ruby loads this before a program in a slot with `slots.moveListeners`. preload.cjs explains how it works.
module NixfiedMovedListeners
  PATIENCE_MS = 20_000

  def self.read(path)
    File.read(path)
  rescue SystemCallError
    nil
  end

  def self.routed?(usual)
    requests = ENV["NIXFIED_MOVE_REQUESTS"]
    return true unless requests && File.writable?(requests)
    File.write(requests, "#{usual}\n", mode: "a")
    PATIENCE_MS.times do
      answer = read("#{requests}.#{usual}")
      return answer != "refused" if answer
      sleep 0.001
    end
    true
  end

  def self.moved(port)
    own = read("#{__dir__}/ports").to_s.lines.map(&:split).to_h[port.to_s]
    own && routed?(port) ? own.to_i : port
  end

  module ForTcpServer
    def initialize(*address)
      address[-1] = NixfiedMovedListeners.moved(address.last) unless address.empty?
      super(*address)
    end
  end

  module ForSocket
    def bind(address)
      info = Addrinfo.new(address.respond_to?(:to_sockaddr) ? address.to_sockaddr : address)
      return super unless info.ip? && local_address.socktype == Socket::SOCK_STREAM
      port = NixfiedMovedListeners.moved(info.ip_port)
      port == info.ip_port ? super : super(Socket.sockaddr_in(port, info.ip_address))
    end
  end

  CHANGES = { "TCPServer" => ForTcpServer, "Socket" => ForSocket }.freeze

  # Requiring "socket" would slow every start, so its classes are changed when the program makes Ruby define them.
  module OnNewClass
    def inherited(child)
      super
      child.prepend(CHANGES[child.name]) if CHANGES.key?(child.name)
    end
  end

  IO.singleton_class.prepend(OnNewClass)
  CHANGES.each { |name, change| Object.const_get(name).prepend(change) if Object.const_defined?(name) }
end
